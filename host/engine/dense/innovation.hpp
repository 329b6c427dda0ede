#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

namespace kfleet {

struct DenseInnovation {
  Eigen::VectorXd value;
  Eigen::MatrixXd h;
  std::vector<int> states;    ///< Those of its columns
  Eigen::MatrixXd explained;  ///< H P Hᵀ
  Eigen::MatrixXd noise;
  Eigen::MatrixXd inverse_covariance;
  double nis;
  bool indefinite;
  std::optional<Eigen::VectorXd> step;  ///< Where an iterated update has ended

  /// Each row given those before it, in units of its σ.
  Eigen::VectorXd whitened() const;
  /// −2 log of the density of an innovation with this covariance, at this NIS.
  double cost(double at_nis) const;
};

}  // namespace kfleet
