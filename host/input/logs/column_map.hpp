#pragma once

// What a study's keys, and a standard message, say of where a table's columns are.

#include "host/input/recordings/topic.hpp"
#include "host/input/study/file_keys.hpp"
#include "host/input/study/study.hpp"
#include "host/input/tables/table.hpp"

namespace kfleet {

/// A table that a study wants.
struct TableRequest {
  std::string keys;  ///< Such as "log.imu"
  std::filesystem::path path;
  TableFormat format;
  std::vector<ColumnGroup> groups;
  bool is_input = false;
  bool has_mounting = false;

  std::string key(const std::string& name) const { return keys + "." + name; }
};

/// Lays the study's keys over the request's format. Its groups gain those of the readings' own σ,
/// and three angles take the place of a quaternion that the file has as those.
void map_columns(const Study& study, TableRequest& request);

/// Fills in what the study leaves open from what a topic offers.
TableFormat format_for(const TableRequest& request, const Topic& topic);

/// What a standard message would call it, by its unit, its size and its name.
std::optional<Quantity> quantity_of(const ColumnGroup& group);

/// The columns of an attitude that a file has as angles.
inline const std::vector<std::string> euler_columns = {"roll", "pitch", "yaw"};

}  // namespace kfleet
