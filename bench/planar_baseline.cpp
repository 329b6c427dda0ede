#include <Eigen/Dense>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "bench/baselines.hpp"

namespace kfleet::bench {
namespace {

using Eigen::Vector2d;
using State = Eigen::Matrix<double, 7, 1>;  // x, y, heading; speed, steering, range, bearing biases
using Covariance = Eigen::Matrix<double, 7, 7>;

constexpr double pi = std::numbers::pi;
constexpr int steps = 600;
constexpr int burn_in = 60;
constexpr int sightings = 4;
constexpr double dt = 0.1;
constexpr double radius = 20;
constexpr double speed = 3;
constexpr double wheelbase = 2.5;
constexpr double offset = 0.5;
const Vector2d input_noise(0.1, 0.5 * degree);
const Vector2d sighting_noise(0.1, 0.5 * degree);
const Vector2d bias_walk(0.002, 0.0002);

struct Step {
  Eigen::Vector3d pose;
  std::array<Vector2d, sightings> landmarks;
  std::array<Vector2d, sightings> readings;
};

std::vector<Step> true_steps() {
  std::vector<Vector2d> landmarks;
  for (int i = 0; i < 25; ++i) {
    const double angle = 2 * pi * i / 25;
    landmarks.emplace_back((i % 2 == 0 ? 12 : 28) * Vector2d(std::cos(angle), std::sin(angle)));
  }
  std::vector<Step> all(steps);
  for (int k = 0; k < steps; ++k) {
    const double angle = speed * dt * (k + 1) / radius;
    const Vector2d position = radius * Vector2d(std::cos(angle), std::sin(angle));
    const Vector2d sensor = position + offset * Vector2d(-std::sin(angle), std::cos(angle));
    all[k].pose << position, angle + pi / 2;
    std::partial_sort(landmarks.begin(), landmarks.begin() + sightings, landmarks.end(),
                      [&](const Vector2d& a, const Vector2d& b) {
                        return (a - position).squaredNorm() < (b - position).squaredNorm();
                      });
    for (int i = 0; i < sightings; ++i) {
      const Vector2d ray = landmarks[i] - sensor;
      all[k].landmarks[i] = landmarks[i];
      all[k].readings[i] = {ray.norm(), std::atan2(ray.y(), ray.x()) - all[k].pose.z()};
    }
  }
  return all;
}

void predict(State& x, Covariance& p, const Vector2d& inputs) {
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
  Covariance f = Covariance::Identity();
  f.block<2, 1>(0, 2) = by_heading;
  f.block<3, 2>(0, 3) = -g;

  x.head<2>() += v * dt * along;
  x[2] += turn;
  const Covariance fp = f.lazyProduct(p);
  p = fp.lazyProduct(f.transpose());
  p.topLeftCorner<3, 3>() += g * input_noise.cwiseAbs2().asDiagonal() * g.transpose();
  p.diagonal().segment<2>(3) += dt * bias_walk.cwiseAbs2();
}

void update(State& x, Covariance& p, const Vector2d& landmark, const Vector2d& reading) {
  const Vector2d arm = offset * Vector2d(std::cos(x[2]), std::sin(x[2]));
  const Vector2d ray = landmark - x.head<2>() - arm;
  const double range = ray.norm();
  Eigen::Matrix2d by_position;
  by_position << -ray.x() / range, -ray.y() / range, ray.y() / (range * range),
      -ray.x() / (range * range);
  Eigen::Matrix<double, 2, 7> h;
  h << by_position, by_position * Vector2d(-arm.y(), arm.x()) - Vector2d::UnitY(),
      Eigen::Matrix2d::Zero(), Eigen::Matrix2d::Identity();

  const Vector2d innovation(reading[0] - range - x[5],
                            wrap(reading[1] - std::atan2(ray.y(), ray.x()) + x[2] - x[6]));
  const Eigen::Matrix<double, 7, 2> ph = p.lazyProduct(h.transpose());
  Eigen::Matrix2d s = h.lazyProduct(ph);
  s.diagonal() += sighting_noise.cwiseAbs2();
  s(0, 1) = s(1, 0);
  const Eigen::Matrix<double, 7, 2> gain = ph * s.inverse();
  x += gain * innovation;
  p -= gain.lazyProduct(ph.transpose());
}

}  // namespace

double planar_baseline(int runs, std::uint64_t seed) {
  static const std::vector<Step> truth = true_steps();
  const Vector2d true_inputs(speed, std::atan(wheelbase / radius));
  const State sigma(0.1, 0.1, degree, 0.3, 1.5 * degree, 0.6, 3 * degree);
  std::mt19937_64 engine(seed);
  std::normal_distribution<double> normal;
  const auto noise = [&](const Vector2d& size) {
    return Vector2d{size[0] * normal(engine), size[1] * normal(engine)};
  };

  double nees = 0;
  for (int run = 0; run < runs; ++run) {
    Eigen::Vector4d biases(0.25, degree, 0.5, 2 * degree);
    State x = State::Zero();
    x.head<3>() << Vector2d(radius, 0) + noise(sigma.head<2>()), pi / 2 + degree * normal(engine);
    Covariance p = sigma.cwiseAbs2().asDiagonal();
    for (int k = 0; k < steps; ++k) {
      predict(x, p, true_inputs + biases.head<2>() + noise(input_noise));
      biases.head<2>() += noise(std::sqrt(dt) * bias_walk);
      for (int i = 0; i < sightings; ++i) {
        update(x, p, truth[k].landmarks[i],
               truth[k].readings[i] + biases.tail<2>() + noise(sighting_noise));
      }
      p.triangularView<Eigen::StrictlyUpper>() = p.transpose();
      State error;
      error << x.head<3>() - truth[k].pose, x.tail<4>() - biases;
      const double step_nees = p.llt().matrixL().solve(error).squaredNorm();
      if (k >= burn_in) nees += step_nees;
    }
  }
  return nees / (static_cast<double>(runs) * (steps - burn_in));
}

}  // namespace kfleet::bench
