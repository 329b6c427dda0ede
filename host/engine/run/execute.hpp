#pragma once

// The Monte-Carlo runs of a plan.

#include "host/engine/run/schedule.hpp"
#include "host/engine/run/together.hpp"
#include "kernels/run/pairwise_sum.hpp"

namespace kfleet {

/// Lowers the threads where their maps would not fit. Throws std::runtime_error if one does not.
void fit_to_memory(const Plan& plan, Execution& execution, double paused_per_thread = 0);

/// A failed run has spoilt the step sums by the time that it is known to fail, so they are formed
/// again without it. The noise is counted, so the other runs repeat exactly.
std::vector<Batch> run_without_failures(const Plan& plan, const std::vector<Order>& orders,
                                        const Resources& resources);

class MonteCarlo {
 public:
  /// Without a `reduction`, its batches have their results.
  MonteCarlo(const Plan& plan, const Backend& backend, const Reduction* reduction);

  std::uint64_t units() const;
  std::uint64_t units_for(std::uint64_t runs) const { return (runs + size_ - 1) / size_; }
  UnitLoad load() const;
  /// Whether its one unit has all the records that the analysis needs.
  bool records() const;
  /// Hands over batches in their order, each with its place among the units. A CPU's are one unit
  /// each. A device's are as large as can be, so that its step sums come back once.
  void run(Units units, const Resources& resources,
           const std::function<void(Batch&, Subtree)>& on_batch) const;

 private:
  Order order_for(Subtree place) const;

  Launcher launcher_;
  const Reduction* reduction_;
  std::uint32_t size_;
};

/// Runs a plan on this rank, and hands each batch with its results to `on_batch`, in order.
void execute(const Plan& plan, const Execution& execution,
             const std::function<void(const Batch&)>& on_batch);

}  // namespace kfleet
