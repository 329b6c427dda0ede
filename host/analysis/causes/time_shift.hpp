#pragma once

// Whether one table of a log is stamped by another clock. Each shift is a timeline of its own.

#include "host/engine/run/schedule.hpp"

namespace kfleet {

struct TimeShift {
  std::string table;   ///< A source, or "truth"
  double seconds = 0;  ///< To add to its stamps
  double misfit = 0;   ///< NIS and NEES over what they should be, so 1 at best
  double misfit_without = 0;
  bool is_far_better = false;

  std::string key() const { return "log." + table + ".time_offset"; }
  /// With what the study has there already, to a millisecond.
  double offset_in(const Study& study) const;
};

class ShiftSearch {
 public:
  /// It reads the log again, and tries its first so many seconds.
  ShiftSearch(const Study& study, const Plan& plan, double seconds, Execution execution);

  /// Of all tables, the one that gains most by a shift, if that fits far better.
  std::optional<TimeShift> likeliest() const;
  TimeShift best_between(const std::string& table, double from, double to) const;

  /// Replays of those seconds that likeliest() takes for each table, at most.
  static constexpr double replays_of_a_table = 27;
  /// The tables that it would shift.
  static std::vector<std::string> tables_of(const Study& study, const Plan& plan);

 private:
  struct Misfit {
    double ratio = HUGE_VAL;
    double readings = 0;
  };

  Misfit misfit_at(const std::string& table, double shift, const Resources& resources) const;
  TimeShift best_of(const std::string& table, Numbers shifts, bool always_refines) const;

  Study study_;
  std::vector<std::string> tables_;
  Execution execution_;
  Log log_;
};

}  // namespace kfleet
