#pragma once

#include <memory>
#include <utility>

#include "host/engine/scenario/trajectory.hpp"

namespace kfleet {

/// The motion of a point that is fixed to the body, such as an IMU ahead of the rear axle.
class MountedPath final : public Trajectory {
 public:
  MountedPath(std::shared_ptr<const Trajectory> model_parameters, Eigen::Vector3d offset,
              const Eigen::Vector3d& angles = Eigen::Vector3d::Zero())
      : model_parameters_(std::move(model_parameters)),
        offset_(std::move(offset)),
        turn_(from_roll_pitch_yaw(angles)) {}

  Kinematics at(double time) const override {
    Kinematics now = model_parameters_->at(time);
    now.position += now.world_from_body * offset_;
    now.velocity += now.world_from_body * now.body_rate.cross(offset_);
    now.world_from_body *= turn_;
    now.body_rate = turn_.conjugate() * now.body_rate;
    return now;
  }

 private:
  std::shared_ptr<const Trajectory> model_parameters_;
  Eigen::Vector3d offset_;
  Eigen::Quaterniond turn_;
};

}  // namespace kfleet
