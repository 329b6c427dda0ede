#pragma once

#include <vector>

#include "host/support/angles.hpp"

namespace kfleet {

/// How the vehicle truly moves at one instant.
struct Kinematics {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Eigen::Quaterniond world_from_body = Eigen::Quaterniond::Identity();
  Eigen::Vector3d body_rate = Eigen::Vector3d::Zero();
  Eigen::Vector3d acceleration = Eigen::Vector3d::Zero();
  std::vector<double> core;  ///< As stored, of a model with a truth of its own

  Eigen::Vector3d body_velocity() const { return world_from_body.conjugate() * velocity; }

  Eigen::Vector3d roll_pitch_yaw() const { return roll_pitch_yaw_of(world_from_body); }
  double heading() const { return roll_pitch_yaw().z(); }
};

}  // namespace kfleet
