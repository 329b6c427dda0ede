#pragma once

// What the descriptions of the inertial models share.

#include "models/description.hpp"
#include "models/functions.hpp"
#include "models/keys.hpp"
#include "models/kinematics.hpp"

namespace kfleet {

inline Source imu_source() { return {"imu", {{"accel", "m/s^2"}, {"gyro", "rad/s"}}}; }

/// That a wheeled vehicle moves neither sideways nor off the ground.
inline Source constraints_source() {
  return {"constraints",
          {sensor_with(Sense::leftward, "lateral", "m/s"),
           sensor_with(Sense::leftward, "vertical", "m/s")},
          SourceUse::assumed};
}

inline Key gravity_key() {
  return number_key("environment.gravity", "m/s^2", Bound::positive, "Pulls along -z");
}

/// The constant rate, about the body's axes, that makes the turn.
inline Eigen::Vector3d ideal_gyro(const Kinematics& from, const Kinematics& to, double dt) {
  return rotation_vector(from.world_from_body.conjugate() * to.world_from_body) / dt;
}

/// The mean specific force, in the body's frame at the middle of the interval; then the gyro.
inline Numbers ideal_imu(const Kinematics& from, const Kinematics& to, double dt, double gravity) {
  const Eigen::Vector3d force =
      from.world_from_body.slerp(0.5, to.world_from_body).conjugate() *
      ((to.velocity - from.velocity) / dt + gravity * Eigen::Vector3d::UnitZ());
  const Eigen::Vector3d rate = ideal_gyro(from, to, dt);
  return {force.x(), force.y(), force.z(), rate.x(), rate.y(), rate.z()};
}

}  // namespace kfleet
