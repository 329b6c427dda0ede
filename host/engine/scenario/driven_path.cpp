#include "host/engine/scenario/driven_path.hpp"

#include "host/support/errors.hpp"

namespace kfleet {

DrivenPath::DrivenPath(const Study& study, double duration)
    : track_(study),
      speed_(study[keys::path.speed]),
      rest_(study[keys::path.rest]),
      speed_up_(study[keys::path.speed_up]),
      slip_(study[keys::path.slip]) {
  if (rest_ > 0 && speed_up_ == 0 && speed_ > 0) {
    study.reject(keys::path.rest,
                 "a vehicle cannot jump to its speed; expected path.speed_up as well");
  }
  if (study.has(keys::path.height)) {
    height_ = study[keys::path.height];
    hill_height_ = study[keys::path.hill_height];
    hill_spacing_ = study[keys::path.hill_spacing];
    sway_ = Eigen::Array3d(study[keys::path.sway].data());
    sway_period_ = Eigen::Array3d(study[keys::path.sway_period].data());
  }
  if (progress(duration).distance > track_.length() * (1 + 1e-9)) {
    study.reject(
        keys::study.duration,
        fmt::format("path.waypoints ends after {:.6g} s; shorten the run, or close the loop",
                    rest_ + speed_up_ / 2 + track_.length() / speed_));
  }
}

DrivenPath::Progress DrivenPath::progress(double time) const {
  const double moving = time - rest_;
  if (speed_up_ == 0 || moving >= speed_up_) return {speed_ * (moving - speed_up_ / 2), speed_};
  const double t = std::max(0.0, moving / speed_up_);
  return {speed_ * speed_up_ * t * t * t * (1 - t / 2), speed_ * t * t * (3 - 2 * t)};
}

/// Two waves that cross at a slant and differ in length, so that no path meets them in step.
DrivenPath::Ground DrivenPath::ground(const Eigen::Vector2d& position) const {
  Ground result{height_, Eigen::Vector2d::Zero()};
  if (hill_height_ == 0) return result;
  for (const Eigen::Vector2d& direction : {Eigen::Vector2d(0.8, 0.6), Eigen::Vector2d(-0.4, 0.7)}) {
    const Eigen::Vector2d wave = 2 * pi / hill_spacing_ * direction;
    result.height += hill_height_ / 2 * std::sin(wave.dot(position));
    result.slope += hill_height_ / 2 * std::cos(wave.dot(position)) * wave;
  }
  return result;
}

Kinematics DrivenPath::without_rate(double time) const {
  const auto [distance, speed] = progress(time);
  const TrackPoint point = track_.at(distance);
  const auto [height, slope] = ground(point.position);
  const Eigen::Vector3d along(point.direction.x(), point.direction.y(), slope.dot(point.direction));

  Eigen::Matrix3d axes;
  axes.col(0) = along.normalized();
  axes.col(2) = Eigen::Vector3d(-slope.x(), -slope.y(), 1).normalized();
  axes.col(1) = axes.col(2).cross(axes.col(0));

  // A tyre makes its side force by slipping, so the nose points into the bend.
  Eigen::Vector3d added = Eigen::Vector3d::Zero();
  if (!sway_.isZero(0)) added = sway_ * (2 * pi * time / sway_period_).sin();
  added.z() += slip_ * speed * speed * point.curvature;
  Eigen::Quaterniond world_from_body(axes);
  if (!added.isZero(0)) world_from_body *= from_roll_pitch_yaw(added);
  return {{point.position.x(), point.position.y(), height}, speed * along, world_from_body};
}

Kinematics DrivenPath::at(double time) const {
  Kinematics result = without_rate(time);
  const Kinematics before = without_rate(time - rate_step);
  const Kinematics after = without_rate(time + rate_step);
  result.body_rate = body_rate_between(before.world_from_body, after.world_from_body);
  result.acceleration = (after.velocity - before.velocity) / (2 * rate_step);
  return result;
}

}  // namespace kfleet
