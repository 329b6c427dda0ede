#pragma once

// Small batches of a study with one key changed, and how far their checks are off.

#include <ctime>

#include "host/analysis/evaluate/costs.hpp"
#include "host/analysis/evaluate/evaluate.hpp"
#include "host/analysis/statistics/summary.hpp"

namespace kfleet {

/// The means that a search for causes has. Its size is planned from the study alone, so that
/// threads and machines do not change its answer. The clock only stops one that is far slower than
/// planned. It is that of the processor's time, which other programs' load does not run down.
class Trials {
 public:
  Trials(const Plan& plan, const Summary& summary, const Execution& execution, double seconds);
  Trials(const Trials&) = delete;
  Trials& operator=(const Trials&) = delete;

  /// Runs of the whole study, for all trials together.
  double affordable_runs() const { return affordable_runs_; }
  /// How many run side by side at the cost of one.
  std::uint32_t lanes() const { return lanes_; }
  /// On the CPU and this rank alone. It throws Interrupted when the time is up.
  const Execution& execution() const { return execution_; }
  bool is_out_of_time() const { return std::clock() > deadline_; }

  /// `point` has one row, and says how many runs.
  Trial run(const Launcher& launcher, const PointRows& point, const Resources& resources) const;
  /// So many runs of a plan as it stands, with few samples for its per-block statistics.
  Trial run(Plan plan, std::uint32_t runs, Precision precision, const Resources& resources) const;

 private:
  std::clock_t deadline_;
  Execution execution_;
  double affordable_runs_;
  std::uint32_t lanes_;
  bool checks_whiteness_;
};

}  // namespace kfleet
