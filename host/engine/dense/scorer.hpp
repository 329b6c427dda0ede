#pragma once

#include <optional>

#include "host/engine/dense/innovation.hpp"
#include "host/engine/dense/sensors.hpp"

namespace kfleet {

/// What became of one reading.
struct ReadingUse {
  enum { used, gated, unmatched, too_close } outcome;
  double cost_of_draw = 0;
  double nis = 0;
  std::optional<DenseInnovation> innovation;  ///< Unless it had no landmark
  int number = 0;
  Numbers reading;
  Eigen::Vector3d landmark = Eigen::Vector3d::Zero();
  double born = -1;
  std::optional<double> own_cost;  ///< The cost of a filter whose innovation is not normal
};

struct Draw {
  int winner;  ///< −1 for a false reading
  double cost;
};

/// What observation `number` is taken to be of, by the odds of its innovations.
Draw draw_among(const DenseSetup& setup, const Event& event, int number,
                const std::vector<DenseInnovation>& candidates);

/// One instance's statistics, status and record, from dense matrices.
class DenseScorer {
 public:
  /// `record` may be null.
  DenseScorer(const DenseSetup& setup, const Switches& switches, double* record);

  void take_over(const DenseScorer& other);
  void record(std::size_t place, const Numbers& numbers);
  void count(const Event& event, ReadingUse use);
  /// Returns the epoch's row of the step sums.
  Numbers score(const Event& event, const Numbers& estimate, const Eigen::MatrixXd& p,
                const Numbers& truth);

  /// By run column.
  Numbers& results() { return results_; }
  double& sum(RunSum column) { return result(Layout::run(column)); }
  double& step(StepColumn column) { return row_[Layout::step(column)]; }

 private:
  double& result(int column) { return results_[column]; }
  double cost_of(const Event& event, const ReadingUse& use) const;
  void score_per_block(const Eigen::VectorXd& error, const Eigen::VectorXd& own,
                       const Eigen::MatrixXd& p, const std::vector<int>& scored);
  void note_divergence(double nees, double now);

  const DenseSetup* setup_;
  Layout layout_;
  Switches switches_;
  double* record_;
  Numbers results_;
  Numbers row_;  ///< The row of the step sums, since the last epoch
  bool indefinite_ = false;
  double high_since_ = -1;
};

}  // namespace kfleet
