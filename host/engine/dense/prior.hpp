#pragma once

#include "host/engine/dense/sensors.hpp"

namespace kfleet {

/// What a run's filter starts from.
struct Prior {
  Numbers state;
  Eigen::MatrixXd covariance;
};

Prior prior_of(const DenseSetup& setup, const DenseSensors& sensors);

/// Fills in a block of a covariance from its diagonal.
void correlate(const DenseSetup& setup, int correlation, int first, int size, Eigen::MatrixXd& p);

}  // namespace kfleet
