#pragma once

#include <Eigen/Core>

#include "host/input/study/study.hpp"

namespace kfleet {

/// The matrix from a true value to a sensor's reading of it, from the keys `scale` and
/// `misalignment` of `table`, as in "sensors.gyro.".
Eigen::MatrixXd distortion_of(const Study& study, const std::string& table, const Sensor& sensor);

}  // namespace kfleet
