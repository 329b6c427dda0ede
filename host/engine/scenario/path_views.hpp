#pragma once

// The true motion, as a model is shown it.

#include "host/engine/scenario/kinematics.hpp"
#include "kernels/interface/path.hpp"

namespace kfleet {

inline Vec3<double> plain(const Eigen::Vector3d& vector) {
  return {vector.x(), vector.y(), vector.z()};
}

class PointView final : public PathPoint {
 public:
  explicit PointView(const Kinematics& now) : now_(now) {}

  Vec3<double> position() const override { return plain(now_.position); }
  Vec3<double> body_velocity() const override { return plain(now_.body_velocity()); }
  Vec3<double> body_rate() const override { return plain(now_.body_rate); }

 private:
  const Kinematics& now_;
};

class StepView final : public PathStep {
 public:
  StepView(const Kinematics& from, const Kinematics& to, double dt)
      : from_(from), to_(to), dt_(dt) {}

  double dt() const override { return dt_; }
  Vec3<double> displacement() const override { return plain(to_.position - from_.position); }
  Vec3<double> middle() const override { return plain((from_.position + to_.position) / 2); }
  Vec3<double> to_body(const Vec3<double>& in_world) const override {
    return plain(from_.world_from_body.slerp(0.5, to_.world_from_body).conjugate() *
                 Eigen::Vector3d(in_world.x, in_world.y, in_world.z));
  }
  double heading() const override { return from_.heading(); }
  double turn() const override { return wrap_angle(to_.heading() - from_.heading()); }
  Vec3<double> body_rate() const override {
    return plain(rotation_vector(from_.world_from_body.conjugate() * to_.world_from_body) / dt_);
  }
  Vec3<double> body_force(double gravity) const override {
    return plain(from_.world_from_body.slerp(0.5, to_.world_from_body).conjugate() *
                 ((to_.velocity - from_.velocity) / dt_ + gravity * Eigen::Vector3d::UnitZ()));
  }

 private:
  const Kinematics& from_;
  const Kinematics& to_;
  double dt_;
};

}  // namespace kfleet
