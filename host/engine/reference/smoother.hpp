#pragma once

#include <Eigen/Core>
#include <vector>

#include "kernels/describe/functions.hpp"

namespace kfleet {

/// Rauch-Tung-Striebel, which keeps every step and goes back through each.
class ReferenceSmoother {
 public:
  struct Epoch {
    Numbers estimate;  ///< The filter's
    Numbers truth;
    Eigen::MatrixXd covariance;
    Eigen::VectorXd change;
    std::size_t steps_before;
  };

  void note_step(const Eigen::MatrixXd& before, const Eigen::MatrixXd& f, const Eigen::MatrixXd& q);
  void note_correction(const Eigen::VectorXd& correction);
  void save(const Numbers& estimate, const Eigen::MatrixXd& covariance, const Numbers& truth);
  /// From the next epoch, which is done.
  void go_back_to(std::size_t epoch);
  const Epoch& at(std::size_t epoch) const { return epochs_[epoch]; }

 private:
  /// Either a step or, without a gain, a correction.
  struct Step {
    Eigen::MatrixXd before;
    Eigen::MatrixXd after;
    Eigen::MatrixXd gain;
    Eigen::VectorXd correction;
  };

  std::vector<Step> steps_;
  std::vector<Epoch> epochs_;
};

}  // namespace kfleet
