#pragma once

// Replays of a log with a change that makes a timeline or a start of its own.

#include "host/analysis/evaluate/evaluate.hpp"

namespace kfleet {

struct LogChange {
  AnyKey key;          ///< Empty for none
  std::string value;   ///< In TOML
  std::string table;   ///< A source, or "truth"
  double shift = 0;    ///< Seconds to add to that table's stamps
  std::string turned;  ///< If given, the key is this source's mounting, and adds `yaw` to it.
  double yaw = 0;
};

class LogReplays {
 public:
  /// A value is fitted to the first part, and judged by the rest.
  enum class Part { fitted, held_out, whole };

  struct Costs {
    double ratio = HUGE_VAL;       ///< As ratio_cost() has it
    double likelihood = HUGE_VAL;  ///< −2 log of the likelihood of a reading
    double error = HUGE_VAL;       ///< The geometric mean of the states' RMS errors, with a truth
    double readings = 0;           ///< The readings of the changed table
  };

  /// It reads the log again, and replays its first so many seconds.
  LogReplays(const Study& study, const Plan& plan, double seconds, Execution execution);

  std::vector<Costs> costs_of(const std::vector<LogChange>& changes, Part part) const;

 private:
  Costs cost_of(const LogChange& change, Part part, const Resources& resources) const;

  Study study_;
  Execution execution_;
  Log log_;
};

/// For a filter that is far off either way, some change will always fit better.
bool is_far_better(double ratio, double ratio_without);

}  // namespace kfleet
