#pragma once

// The Monte-Carlo runs of a plan.

#include "host/engine/run/schedule.hpp"
#include "host/engine/run/together.hpp"

namespace kfleet {

/// What is kept of all runs together.
struct Totals {
  Numbers step_sums;  ///< Of the runs that did not fail
  Numbers trace;
  Batch recorded;  ///< Of a study so small that its one unit is all that the analysis needs

  void add(Batch& batch);
};

/// Lowers the threads where their maps would not fit. Throws std::runtime_error if one does not.
void fit_to_memory(const Plan& plan, Execution& execution, double paused_per_thread = 0);

/// A failed run has spoilt the step sums by the time that it is known to fail, so they are formed
/// again without it. The noise is counted, so the other runs repeat exactly.
std::vector<Batch> run_without_failures(const Plan& plan, const std::vector<Order>& orders,
                                        const Resources& resources);

Piece piece_of(Batch batch);
Batch batch_of(Piece& piece);

class MonteCarlo {
 public:
  MonteCarlo(const Plan& plan, const Backend& backend);

  std::uint64_t units() const;
  std::uint64_t units_for(std::uint32_t runs) const { return (runs + size_ - 1) / size_; }
  UnitLoad load() const;
  /// Whether its one unit has all the records that the analysis needs.
  bool records() const;
  std::vector<Batch> run(Units units, const Resources& resources) const;

 private:
  Launcher launcher_;
  std::uint32_t size_;
};

/// Runs a plan, and hands each unit to `on_batch`, in order.
Totals execute(const Plan& plan, const Execution& execution,
               const std::function<void(const Batch&)>& on_batch);

}  // namespace kfleet
