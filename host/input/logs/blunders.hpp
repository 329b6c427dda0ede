#pragma once

// What a table can hold without being malformed, and is still likely to be wrong.

#include "host/input/logs/table.hpp"
#include "host/input/study/file_keys.hpp"

namespace kfleet {

/// Degrees for radians, g for m/s², a quaternion that is not of unit length.
void warn_of_blunders(const Table& table, const std::vector<ColumnGroup>& groups,
                      Warnings& warnings);

/// Counts the pauses of over `seconds`, and names the longest.
void warn_of_gaps(const Table& table, double seconds, Warnings& warnings);

}  // namespace kfleet
