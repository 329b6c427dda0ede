#pragma once

#include "host/input/tables/table.hpp"

namespace kfleet {

/// A sample counter is read as a time of 10^this ns a count, which has room for any counter.
inline constexpr int counter_exponent = 3;

/// Takes a table from the file's order to that of time: unwraps a clock, turns counts into times,
/// and sorts. The file counts in 10^`exponent` ns. Throws InputError for a clock that restarts.
void settle_clock(Table& table, const TableFormat& format, int exponent,
                  const std::vector<std::int64_t>& row_numbers, Warnings& warnings);

/// The usual step between different stamps, in the order in which they are. 0 if there is none.
Nanoseconds median_period(const std::vector<Nanoseconds>& times);

/// In Hz; 1 for a table that has none.
double median_rate(const std::vector<Nanoseconds>& times);

/// By their times. Refuses a clock that restarts.
void sort_rows(Table& table);

}  // namespace kfleet
