#pragma once

// Which of a source's readings a timeline takes, and when: after outages and delays.

#include <algorithm>
#include <limits>
#include <span>

#include "host/engine/plan/timeline.hpp"

namespace kfleet {

/// The time itself, if there is no grid.
inline Nanoseconds nearest_in(std::span<const Nanoseconds> grid, Nanoseconds time) {
  if (grid.empty()) return time;
  const auto later = std::lower_bound(grid.begin() + 1, grid.end() - 1, time);
  return time - later[-1] <= *later - time ? later[-1] : *later;
}

/// A source's readings from the next one on.
struct Cursor {
  const Readings& readings;
  std::vector<std::uint32_t> rows;
  std::span<const Nanoseconds> grid;  ///< If given, each reading moves to the nearest of these.
  std::size_t next = 0;
  Nanoseconds delay = 0;
  std::size_t next_taken = 0;  ///< Where a run's propagated truth has to stop for a late reading

  Nanoseconds time_of(std::size_t place, Nanoseconds shift) const {
    return place < rows.size() ? nearest_in(grid, readings.times[rows[place]] + shift)
                               : std::numeric_limits<Nanoseconds>::max();
  }
  Nanoseconds time() const { return time_of(next, delay); }
  std::uint8_t flags() const { return readings.simulated ? Event::simulated : 0; }
};

Cursor cursor_of(const Study& study, const Description& description, const Scenario& scenario,
                 std::size_t source);

/// The outages of a source of fixes that withhold any.
std::vector<Outage> withheld_fixes(const Study& study, const Source& source,
                                   const Scenario& scenario, const Cursor& cursor);

}  // namespace kfleet
