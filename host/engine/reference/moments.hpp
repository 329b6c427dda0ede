#pragma once

#include <Eigen/Core>
#include <vector>

namespace kfleet {

/// The lower Cholesky factor, with a column of zeros for each direction that has no variance.
Eigen::MatrixXd lower_root(const Eigen::MatrixXd& covariance);

/// The X of X root = product, with zeros where the root has them.
Eigen::MatrixXd over_root(const Eigen::MatrixXd& product, const Eigen::MatrixXd& root);

struct WeightedMoments {
  /// The moments of the columns of `points`.
  WeightedMoments(const Eigen::MatrixXd& points, const Eigen::VectorXd& weights);

  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;
};

}  // namespace kfleet
