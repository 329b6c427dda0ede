#pragma once

#include <Eigen/Core>

#include "host/input/study/study.hpp"

namespace kfleet {

/// The matrix from a true value to a sensor's reading of it, by its scale and misalignment.
Eigen::MatrixXd distortion_of(const Study& study, const Sensor& sensor, Side side);

}  // namespace kfleet
