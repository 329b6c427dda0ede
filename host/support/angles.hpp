#pragma once

#include <Eigen/Geometry>
#include <cmath>
#include <numbers>

namespace kfleet {

/// The angles of the turns about z, then y, then x.
inline Eigen::Vector3d roll_pitch_yaw_of(const Eigen::Quaterniond& rotation) {
  const Eigen::Matrix3d r = rotation.toRotationMatrix();
  return {std::atan2(r(2, 1), r(2, 2)), std::atan2(-r(2, 0), std::hypot(r(0, 0), r(1, 0))),
          std::atan2(r(1, 0), r(0, 0))};
}

inline Eigen::Quaterniond from_roll_pitch_yaw(const Eigen::Vector3d& angles) {
  return Eigen::AngleAxisd(angles.z(), Eigen::Vector3d::UnitZ()) *
         Eigen::AngleAxisd(angles.y(), Eigen::Vector3d::UnitY()) *
         Eigen::AngleAxisd(angles.x(), Eigen::Vector3d::UnitX());
}

inline Eigen::Vector3d rotation_vector(const Eigen::Quaterniond& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

/// Between those axes and ours, either way.
inline Eigen::Quaterniond forward_right_down_turn() { return {0, 1, 0, 0}; }
inline Eigen::Quaterniond north_east_down_turn() {
  return {0, std::numbers::sqrt2 / 2, std::numbers::sqrt2 / 2, 0};
}

}  // namespace kfleet
