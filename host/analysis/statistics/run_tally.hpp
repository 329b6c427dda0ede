#pragma once

#include <optional>

#include "host/analysis/statistics/check_tally.hpp"
#include "host/analysis/statistics/depth.hpp"

namespace kfleet {

struct WorstRun {
  std::uint32_t run;
  double ratio;  ///< Its NEES ÷ dof, or without a truth its NIS ÷ expected
  std::optional<double> diverged_at;
};

/// What the summary needs of the runs, gathered batch by batch so that none has to be kept.
class RunTally {
 public:
  explicit RunTally(const Plan& plan);

  void add(const Batch& batch);
  void keep(Archive& archive);

  std::uint32_t failed() const { return failed_; }
  std::uint32_t diverged() const { return diverged_; }
  std::optional<std::uint32_t> first_failure() const {
    return failed_ > 0 ? std::optional(first_failure_) : std::nullopt;
  }

  /// The rest is over the runs that did not fail.
  std::uint32_t finished() const { return finished_; }
  double sum(RunSum column) const { return sums_[Layout::run(column)]; }
  double sum(MapResult column) const { return sums_[plan_.layout().run(column)]; }
  double sum(ParticleResult column) const { return particle_sums_[static_cast<int>(column)]; }
  /// The runs whose particles did so at least once.
  std::uint32_t collapsed() const { return collapsed_; }
  const Ratio& map_nees() const { return map_nees_; }
  double squared_error(int state) const { return sums_[Layout::run_squared_error(state)]; }
  /// The time by which this many runs had diverged, if so many did.
  std::optional<double> time_to_diverge(std::uint32_t runs) const;
  const Ratio& nees() const { return nees_; }
  const Ratio& nis() const { return nis_; }
  Numbers mean_final_estimate() const;
  const std::vector<std::uint32_t>& diverged_at_score() const { return diverged_at_score_; }
  /// The worst first.
  std::vector<WorstRun> worst_runs() const;
  const DepthTally& depth() const { return depth_; }
  const CheckTally& checks() const { return checks_; }

 private:
  void add_finished(const Batch& batch, std::uint32_t run);

  const Plan& plan_;
  std::uint32_t finished_ = 0;
  std::uint32_t failed_ = 0;
  std::uint32_t diverged_ = 0;
  std::uint32_t first_failure_ = 0;
  std::vector<std::uint32_t> diverged_at_score_;
  Numbers sums_;
  Numbers particle_sums_ = Numbers(static_cast<int>(ParticleResult::count));
  std::uint32_t collapsed_ = 0;
  Ratio nees_;
  Ratio nis_;
  Ratio map_nees_;
  Numbers first_estimate_;  ///< Angles and rotations are averaged as steps from this one.
  Numbers estimate_steps_;
  Numbers worst_;  ///< For each its ratio, its number and the score of its divergence
  DepthTally depth_;
  CheckTally checks_;
  Numbers check_row_;
};

}  // namespace kfleet
