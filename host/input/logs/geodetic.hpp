#pragma once

// Positions that a table has as latitude, longitude and height.

#include "host/input/logs/column_map.hpp"
#include "host/support/earth.hpp"

namespace kfleet {

inline bool may_be_geodetic(const ColumnGroup& group) {
  return group.unit == "m" && (group.columns.size() == 2 || group.columns.size() == 3);
}

/// The usual headings of a latitude (0), a longitude (1) and a height (2).
std::vector<std::string> geodetic_headings(std::size_t axis);

/// Empty if the study does not give it.
std::optional<Geodetic> stated_origin(const Study& study, const NumbersKey& key = keys::log.origin);

/// If the group's columns are angles, turns them into east, north and up about `origin`, which
/// becomes their first row if it is empty. Returns whether they were.
bool to_local_frame(const Study& study, const TableRequest& request, const ColumnGroup& group,
                    Table& table, std::optional<Geodetic>& origin, Warnings& warnings);

}  // namespace kfleet
