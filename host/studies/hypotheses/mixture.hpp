#pragma once

#include "host/engine/run/launcher.hpp"
#include "host/studies/hypotheses/weights.hpp"

namespace kfleet {

/// Scores the weighted mixture of a bank as a kernel scores one filter, so that it gets the same
/// statistics. Its covariance is the hypotheses' own plus their spread.
class MixtureScorer {
 public:
  MixtureScorer(const Launcher& launcher, std::uint32_t run, const Resources& resources);

  /// `stage` ends at this score. Its innovations count by the weights from `before` it, which they
  /// have had no say in.
  void score(std::size_t score, const Batch& stage, const Paused& paused, const Numbers& before,
             const Weights& weights);
  void fail(std::size_t score);
  /// The map is that of the last stage's first instance.
  Batch finish(const Batch& last_stage);

  /// At the last score; NaN if it is not known.
  double position_error() const { return position_error_; }

 private:
  void find_truth(const Launcher& launcher, const Resources& resources);
  void score_errors(std::size_t score, const Numbers& estimate, const Eigen::MatrixXd& covariance);
  void score_in_depth(const std::vector<int>& scored, const Numbers& error,
                      const Eigen::MatrixXd& covariance);
  const Event& event_of(std::size_t score) const {
    return plan_.timeline.events[plan_.timeline.scores[score].event];
  }

  const Plan& plan_;
  const Layout& layout_;
  Batch mixture_;
  std::vector<Numbers> truths_;
  double high_since_ = -1;
  double position_error_ = NAN;
};

}  // namespace kfleet
