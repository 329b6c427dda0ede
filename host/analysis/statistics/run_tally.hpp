#pragma once

#include "host/analysis/statistics/block_statistics.hpp"
#include "host/engine/run/execute.hpp"
#include "host/support/archive.hpp"

namespace kfleet {

struct WorstRun {
  std::uint32_t run;
  double ratio;  ///< Its NEES ÷ dof, or without a truth its NIS ÷ expected
  std::optional<double> diverged_at;
};

/// The Metrics of a plain study, and what only such a study has: the sums at each epoch, and which
/// runs stand out. Each turn fills a tally of its own, and they merge in order.
class RunTally : public Metrics {
 public:
  explicit RunTally(const Plan& plan);

  /// For a turn.
  RunTally empty_copy() const { return RunTally(own_layout_); }
  /// A batch that has been reduced. It loses its sums.
  void add(Batch& batch, Subtree place);
  /// Puts all into the chunk, from where another's take() adds it to its own.
  void hand_to(ChunkResult& chunk) &&;
  void take(ChunkResult& chunk);
  void serialize(Archive& archive);

  Numbers step_sums() const { return steps_.total(); }
  Steps steps() const { return {plan(), step_sums(), finished()}; }
  const Numbers& trace() const { return trace_; }
  /// The records of a study so small that its one unit is all that the analysis needs.
  Batch take_recorded() { return std::move(recorded_); }
  /// Progress of the first release has no sums for most checks, and leaves them unmade.
  bool has_all_sums() const { return has_all_sums_; }

  std::optional<std::uint32_t> first_failure() const {
    return failed() > 0 ? std::optional(first_failure_) : std::nullopt;
  }
  /// The time by which this many runs had diverged, if so many did.
  std::optional<double> time_to_diverge(std::uint32_t runs) const;
  const Numbers& diverged_at_epoch() const { return diverged_at_epoch_; }
  /// The worst first.
  std::vector<WorstRun> worst_runs() const;

 private:
  explicit RunTally(std::shared_ptr<const MetricsLayout> layout);

  void note_if_worst(double ratio, double run, double diverged_at);

  std::shared_ptr<const MetricsLayout> own_layout_;
  PairwiseSum terms_;
  PairwiseSum steps_;
  std::uint32_t first_failure_ = UINT32_MAX;
  bool has_all_sums_ = true;
  Numbers diverged_at_epoch_;
  Numbers worst_;  ///< For each its ratio, its number and the epoch of its divergence
  Numbers trace_;
  Batch recorded_;
};

/// The tally of all runs of a plan. `on_batch` sees each batch, on any thread.
RunTally tally_of(const Plan& plan, const Execution& execution,
                  const std::function<void(const Batch&)>& on_batch = {});

}  // namespace kfleet
