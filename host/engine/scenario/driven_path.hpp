#pragma once

#include "host/engine/scenario/track.hpp"
#include "host/engine/scenario/trajectory.hpp"

namespace kfleet {

/// A vehicle that drives the study's track over its ground, with its wheels on the surface.
class DrivenPath final : public Trajectory {
 public:
  DrivenPath(const Study& study, double duration);

  Kinematics at(double time) const override;

 private:
  struct Progress {
    double distance;
    double speed;
  };
  struct Ground {
    double height;
    Eigen::Vector2d slope;
  };

  Progress progress(double time) const;
  Ground ground(const Eigen::Vector2d& position) const;
  Kinematics without_rate(double time) const;

  Track track_;
  double speed_;
  double rest_;
  double speed_up_;
  double slip_;
  double height_ = 0;
  double hill_height_ = 0;
  double hill_spacing_ = 1;
  Eigen::Array3d sway_ = Eigen::Array3d::Zero();
  Eigen::Array3d sway_period_ = Eigen::Array3d::Ones();
};

}  // namespace kfleet
