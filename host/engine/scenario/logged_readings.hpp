#pragma once

#include "host/engine/scenario/scenario.hpp"
#include "host/input/tables/table.hpp"

namespace kfleet {

/// Fills in the values of these rows, and their σ if any has its own or lacks an axis.
void take_readings(const Source& source, const Table& table, const std::vector<std::size_t>& rows,
                   Readings& readings);

}  // namespace kfleet
