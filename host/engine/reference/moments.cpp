#include "host/engine/reference/moments.hpp"

#include "kernels/filter/nees.hpp"

namespace kfleet {

using Eigen::MatrixXd;

MatrixXd lower_root(const MatrixXd& covariance) {
  const Eigen::Index size = covariance.rows();
  MatrixXd root = MatrixXd::Zero(size, size);
  MatrixXd rest = covariance;
  for (Eigen::Index k = 0; k < size; ++k) {
    if (rest(k, k) <= PivotLimits<double>::resolved * std::abs(covariance(k, k))) continue;
    root.col(k).tail(size - k) = rest.col(k).tail(size - k) / std::sqrt(rest(k, k));
    rest -= root.col(k) * root.col(k).transpose();
  }
  return root;
}

MatrixXd over_root(const MatrixXd& product, const MatrixXd& root) {
  MatrixXd solved = MatrixXd::Zero(product.rows(), product.cols());
  for (Eigen::Index k = root.cols() - 1; k >= 0; --k) {
    if (root(k, k) != 0)
      solved.col(k) = (product.col(k) - solved * root.col(k)).eval() / root(k, k);
  }
  return solved;
}

WeightedMoments::WeightedMoments(const MatrixXd& points, const Eigen::VectorXd& weights)
    : mean(points * weights) {
  const MatrixXd away = points.colwise() - mean;
  const MatrixXd weighted = away * weights.asDiagonal();
  covariance = weighted * away.transpose();
}

}  // namespace kfleet
