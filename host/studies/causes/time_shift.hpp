#pragma once

// Whether one table of a log is stamped by another clock. Each shift is a timeline of its own.

#include "host/studies/causes/log_replays.hpp"

namespace kfleet {

struct TimeShift {
  std::string table;   ///< A source, or "truth"
  double seconds = 0;  ///< To add to its stamps
  double cost = 0;     ///< As LogReplays has it
  double cost_without = 0;

  NumberKey key() const { return keys::file.time_offset.of(log_table(table)); }
  /// With what the study has there already, to a millisecond.
  double offset_in(const Study& study) const;
};

/// Replays that likeliest_shift() takes for each table, at most.
inline constexpr double replays_of_a_table = 22;

/// Those whose clock can be told from the rest of the study.
std::vector<std::string> tables_to_shift(const Study& study, const Plan& plan);

/// The shift that fits best, if it also fits the held-out part far better than no change, and
/// better than any rival, by likelihood or by the truth. Its costs are of that part.
std::optional<TimeShift> likeliest_shift(const LogReplays& replays,
                                         const std::vector<std::string>& tables,
                                         const std::vector<LogChange>& rivals);

TimeShift best_shift_between(const LogReplays& replays, const std::string& table, double from,
                             double to);

}  // namespace kfleet
