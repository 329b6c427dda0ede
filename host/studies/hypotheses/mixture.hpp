#pragma once

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// Scores the weighted mixture of a bank as a kernel scores one filter, so that it gets the same
/// statistics. Its covariance is the hypotheses' own plus their spread.
class MixtureScorer {
 public:
  static std::vector<MixtureScorer> of_runs(const Launcher& launcher,
                                            std::span<const std::uint32_t> runs,
                                            const Resources& resources);

  /// From a BankRow. If that has no hypothesis left, the mixture has failed.
  void score(std::size_t epoch, const double* row);
  bool has_failed() const { return mixture_.status(layout_, 0) != Status::ok; }
  /// It takes the map from the end of this trace, if there is one.
  Batch finish(const Numbers& trace);

  /// At the last epoch; NaN if it is not known.
  double position_error() const { return position_error_; }

 private:
  MixtureScorer(const Plan& plan, std::uint32_t run);

  void take_truth(const Numbers& record);
  void add_columns(std::size_t epoch, const double* row);
  void fail(std::size_t epoch);
  void score_errors(std::size_t epoch, const Numbers& estimate, const Eigen::MatrixXd& covariance);
  void score_per_block(const std::vector<int>& scored, const Numbers& error,
                       const Eigen::MatrixXd& covariance);
  const Event& event_of(std::size_t epoch) const {
    return plan_.timeline.events[plan_.timeline.epochs[epoch].event];
  }

  const Plan& plan_;
  const Layout& layout_;
  Batch mixture_;
  std::vector<Numbers> truths_;
  double high_since_ = -1;
  double position_error_ = NAN;
};

}  // namespace kfleet
