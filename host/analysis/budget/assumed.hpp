#pragma once

#include <Eigen/Cholesky>

#include "host/analysis/budget/linearized.hpp"
#include "host/engine/dense/sensors.hpp"

namespace kfleet {

/// The filter's own covariance along the true path, and with it the gains. Landmarks follow its
/// states.
class AssumedCovariance {
 public:
  AssumedCovariance(const DenseSetup& setup, int size);

  double variance(int state) const { return p_(state, state); }
  const RowMatrix& covariance() const { return p_; }
  /// The share that is left of each bias state, over the last step.
  const Numbers& kept() const { return kept_; }

  void predict(const Event& event, const LinearEvent& linear);
  /// Returns the gain, by which the residual comes off the estimate. `landmark` is its first row,
  /// or −1.
  const RowMatrix& update(const Event& event, const LinearEvent& linear, int landmark);
  /// The same for a first observation, which places the landmark and tells nothing else.
  const RowMatrix& place(const Event& event, const LinearEvent& linear, int landmark);

 private:
  /// Adds `factor` × the covariance that the assumed noise gives these rows.
  void add_noise(const Event& event, const Numbers& by_noise, double factor, int rows,
                 RowMatrix& to);
  void spread(const Event& event, const LinearEvent& linear, int landmark);

  const DenseSetup& setup_;
  int dof_;
  RowMatrix p_;
  RowMatrix rows_;  ///< F P, or H P
  RowMatrix innovation_;
  RowMatrix gain_;
  Eigen::LDLT<Eigen::MatrixXd> factors_;
  Numbers kept_;
  Numbers sigmas_;
  Numbers walks_;
  bool has_own_noise_ = true;  ///< Until its first step has shown none
};

}  // namespace kfleet
