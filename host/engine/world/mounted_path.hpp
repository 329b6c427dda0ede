#pragma once

#include <memory>
#include <utility>

#include "host/engine/world/trajectory.hpp"

namespace kfleet {

/// The motion of a point that is fixed to the body, such as an IMU ahead of the rear axle.
class MountedPath final : public Trajectory {
 public:
  MountedPath(std::shared_ptr<const Trajectory> vehicle, Eigen::Vector3d offset)
      : vehicle_(std::move(vehicle)), offset_(std::move(offset)) {}

  Kinematics at(double time) const override {
    Kinematics now = vehicle_->at(time);
    now.position += now.world_from_body * offset_;
    now.velocity += now.world_from_body * now.body_rate.cross(offset_);
    return now;
  }

 private:
  std::shared_ptr<const Trajectory> vehicle_;
  Eigen::Vector3d offset_;
};

}  // namespace kfleet
