#pragma once

// What becomes of rows that lack values, or that are no new reading.

#include "host/input/tables/table.hpp"
#include "kernels/describe/description.hpp"

namespace kfleet {

/// Leaves out the rows that have no value, and counts those that have only some.
void keep_partial_readings(const Source& source, Table& table, Warnings& warnings);

/// An input that a row lacks goes on as it was. Rows before each has been read are left out.
void hold_missing_inputs(const std::vector<std::string>& columns, Table& table, Warnings& warnings);

/// A range that stands for no return, and a measurement that is written again until the next.
void drop_false_readings(const Source& source, const std::vector<std::string>& columns,
                         Table& table, Warnings& warnings);

}  // namespace kfleet
