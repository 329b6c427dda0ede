#pragma once

// The car of the planar studies, for their baselines. Its seven states are x, y and the heading,
// and the biases of speed, steering, range and bearing.

#include <Eigen/Dense>
#include <algorithm>
#include <random>
#include <vector>

#include "bench/baselines.hpp"

namespace kfleet::bench::planar {

using Eigen::Vector2d;
using State = Eigen::Matrix<double, 7, 1>;
using Covariance = Eigen::Matrix<double, 7, 7>;

inline constexpr double pi = std::numbers::pi;
inline constexpr int steps = 600;
inline constexpr int burn_in = 60;
inline constexpr double dt = 0.1;
inline constexpr double radius = 20;
inline constexpr double speed = 3;
inline constexpr double wheelbase = 2.5;
inline constexpr double offset = 0.5;
inline const Vector2d true_inputs(speed, std::atan(wheelbase / radius));
inline const Vector2d input_noise(0.1, 0.5 * degree);
inline const Vector2d observation_noise(0.1, 0.5 * degree);
inline const Vector2d bias_walk(0.002, 0.0002);

struct Observation {
  int identity;
  Vector2d landmark;
  Vector2d reading;
};

template <int Observations>
struct Step {
  Eigen::Vector3d pose;
  std::array<Observation, Observations> observations;
};

/// The landmarks alternate on two rings, and the nearest are observed.
template <int Observations>
std::vector<Step<Observations>> true_steps(int count, const Vector2d& rings) {
  std::vector<Observation> landmarks(count);
  for (int i = 0; i < count; ++i) {
    const double angle = 2 * pi * i / count;
    landmarks[i] = {i, rings[i % 2] * Vector2d(std::cos(angle), std::sin(angle)), Vector2d::Zero()};
  }
  std::vector<Step<Observations>> all(steps);
  for (int k = 0; k < steps; ++k) {
    const double angle = speed * dt * (k + 1) / radius;
    const Vector2d position = radius * Vector2d(std::cos(angle), std::sin(angle));
    const Vector2d sensor = position + offset * Vector2d(-std::sin(angle), std::cos(angle));
    all[k].pose << position, angle + pi / 2;
    std::partial_sort(landmarks.begin(), landmarks.begin() + Observations, landmarks.end(),
                      [&](const Observation& a, const Observation& b) {
                        return (a.landmark - position).squaredNorm() <
                               (b.landmark - position).squaredNorm();
                      });
    for (int i = 0; i < Observations; ++i) {
      const Vector2d ray = landmarks[i].landmark - sensor;
      all[k].observations[i] = landmarks[i];
      all[k].observations[i].reading = {ray.norm(), std::atan2(ray.y(), ray.x()) - all[k].pose.z()};
    }
  }
  return all;
}

class Noise {
 public:
  explicit Noise(std::uint64_t seed) : engine_(seed) {}
  double operator()(double size) { return size * normal_(engine_); }
  Vector2d operator()(const Vector2d& size) { return Vector2d{(*this)(size[0]), (*this)(size[1])}; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

/// One run's true biases, and its filter of the seven states.
struct Run {
  Run(Noise& noise, double position_sigma, double heading_sigma) {
    const State sigma(position_sigma, position_sigma, heading_sigma, 0.3, 1.5 * degree, 0.6,
                      3 * degree);
    x.head<3>() << Vector2d(radius, 0) + noise(sigma.head<2>()), pi / 2 + noise(heading_sigma);
    p = sigma.cwiseAbs2().asDiagonal();
  }

  Vector2d read_inputs(Noise& noise) {
    Vector2d inputs = true_inputs + biases.head<2>() + noise(input_noise);
    biases.head<2>() += noise(std::sqrt(dt) * bias_walk);
    return inputs;
  }

  struct Move {
    Eigen::Vector3d change;
    Vector2d by_heading;
    Eigen::Matrix<double, 3, 2> by_inputs;
  };

  Move step_by(const Vector2d& inputs) const {
    const double v = inputs[0] - x[3];
    const double tangent = std::tan(inputs[1] - x[4]);
    const double turn = v * dt * tangent / wheelbase;
    const Eigen::RowVector2d turn_by_inputs(dt * tangent / wheelbase,
                                            v * dt * (1 + tangent * tangent) / wheelbase);
    const Vector2d along(std::cos(x[2] + turn / 2), std::sin(x[2] + turn / 2));
    const Vector2d by_heading = v * dt * Vector2d(-along.y(), along.x());

    Eigen::Matrix<double, 3, 2> g;
    g << by_heading * turn_by_inputs / 2, turn_by_inputs;
    g.block<2, 1>(0, 0) += dt * along;
    return {{v * dt * along.x(), v * dt * along.y(), turn}, by_heading, g};
  }

  void add_noise(const Eigen::Matrix<double, 3, 2>& g) {
    p.topLeftCorner<3, 3>() += g * input_noise.cwiseAbs2().asDiagonal() * g.transpose();
    p.diagonal().segment<2>(3) += dt * bias_walk.cwiseAbs2();
  }

  /// Returns F.
  Covariance predict(Noise& noise) {
    const auto [change, by_heading, g] = step_by(read_inputs(noise));
    Covariance f = Covariance::Identity();
    f.block<2, 1>(0, 2) = by_heading;
    f.block<3, 2>(0, 3) = -g;

    x.head<3>() += change;
    const Covariance fp = f.lazyProduct(p);
    p = fp.lazyProduct(f.transpose());
    add_noise(g);
    return f;
  }

  Vector2d read(const Observation& observation, Noise& noise) const {
    return observation.reading + biases.tail<2>() + noise(observation_noise);
  }

  /// Returns the innovation. By the landmark, H is the negative of its first two columns.
  Vector2d linearize(const Vector2d& landmark, const Vector2d& reading,
                     Eigen::Matrix<double, 2, 7>& h) const {
    const Vector2d arm = offset * Vector2d(std::cos(x[2]), std::sin(x[2]));
    const Vector2d ray = landmark - x.head<2>() - arm;
    const double range = ray.norm();
    Eigen::Matrix2d by_position;
    by_position << -ray.x() / range, -ray.y() / range, ray.y() / (range * range),
        -ray.x() / (range * range);
    h << by_position, by_position * Vector2d(-arm.y(), arm.x()) - Vector2d::UnitY(),
        Eigen::Matrix2d::Zero(), Eigen::Matrix2d::Identity();
    return {reading[0] - range - x[5],
            wrap(reading[1] - std::atan2(ray.y(), ray.x()) + x[2] - x[6])};
  }

  double nees(const Eigen::Vector3d& pose) const {
    State error;
    error << x.head<3>() - pose, x.tail<4>() - biases;
    return p.llt().matrixL().solve(error).squaredNorm();
  }

  Eigen::Vector4d biases{0.25, degree, 0.5, 2 * degree};
  State x = State::Zero();
  Covariance p;
};

/// The default study of planar-localization.
template <class Predict, class Update>
Figures localize(int runs, std::uint64_t seed, const Predict& predict, const Update& update) {
  static const auto truth = true_steps<4>(25, {12, 28});
  Noise noise(seed);
  double nees = 0;
  double variance = 0;
  for (int number = 0; number < runs; ++number) {
    Run run(noise, 0.1, degree);
    for (int k = 0; k < steps; ++k) {
      predict(run, noise);
      for (const Observation& observation : truth[k].observations)
        update(run, observation.landmark, run.read(observation, noise));
      run.p.triangularView<Eigen::StrictlyUpper>() = run.p.transpose();
      const double step_nees = run.nees(truth[k].pose);
      if (k >= burn_in) nees += step_nees;
    }
    variance += run.p(0, 0);
  }
  return {nees / (static_cast<double>(runs) * (steps - burn_in)), variance / runs};
}

}  // namespace kfleet::bench::planar
