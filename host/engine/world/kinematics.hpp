#pragma once

#include <Eigen/Geometry>
#include <cmath>
#include <vector>

namespace kfleet {

/// How the vehicle truly moves at one instant.
struct Kinematics {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Eigen::Quaterniond world_from_body = Eigen::Quaterniond::Identity();
  Eigen::Vector3d body_rate = Eigen::Vector3d::Zero();
  Eigen::Vector3d acceleration = Eigen::Vector3d::Zero();
  std::vector<double> motion;  ///< As stored, of a model with a truth of its own

  Eigen::Vector3d body_velocity() const { return world_from_body.conjugate() * velocity; }

  /// Of the turns about z, then y, then x.
  Eigen::Vector3d roll_pitch_yaw() const {
    const Eigen::Matrix3d r = world_from_body.toRotationMatrix();
    return {std::atan2(r(2, 1), r(2, 2)), std::atan2(-r(2, 0), std::hypot(r(0, 0), r(1, 0))),
            std::atan2(r(1, 0), r(0, 0))};
  }
  double heading() const { return roll_pitch_yaw().z(); }
};

inline Eigen::Quaterniond from_roll_pitch_yaw(const Eigen::Vector3d& angles) {
  return Eigen::AngleAxisd(angles.z(), Eigen::Vector3d::UnitZ()) *
         Eigen::AngleAxisd(angles.y(), Eigen::Vector3d::UnitY()) *
         Eigen::AngleAxisd(angles.x(), Eigen::Vector3d::UnitX());
}

inline Eigen::Vector3d rotation_vector(const Eigen::Quaterniond& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

}  // namespace kfleet
