#include <Eigen/Dense>
#include <algorithm>
#include <array>
#include <random>
#include <vector>

#include "bench/baselines.hpp"

namespace kfleet::bench {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector2d;
using Eigen::Vector3d;
using Six = Eigen::Matrix<double, 6, 1>;
using State = Eigen::Matrix<double, 14, 1>;  // x, y; velocity; roll, pitch, yaw; accel, gyro biases
using Covariance = Eigen::Matrix<double, 14, 14>;
using Rows = Eigen::Matrix<double, 2, 14>;

constexpr int steps = 10000;
constexpr int steps_per_scan = 5;
constexpr int burn_in = 1000;
constexpr int observations = 4;
constexpr double dt = 0.02;
constexpr double speed = 4;
constexpr double gravity = 9.80665;
const Vector2d radii(30, 20);
const Vector3d offset(1, 0, 0.5);
const Vector2d observation_noise(0.1, 0.5 * degree);
const Vector2d constraint_noise = Vector2d::Constant(0.015 * std::sqrt(10));

Six of_imu(double accel, double gyro) { return {accel, accel, accel, gyro, gyro, gyro}; }
const Six imu_noise = of_imu(0.1 / 60, 4.5 * degree / 60) / std::sqrt(dt);
const Six bias_step = of_imu(5e-4, 1e-4) * std::sqrt(dt);
const Six true_biases = of_imu(0.012 * gravity, 1.5 * degree);

struct Step {
  Eigen::Matrix<double, 8, 1> core;  // At its end
  Six imu;
  bool sees;
  std::array<Vector3d, observations> landmarks;
  std::array<Vector2d, observations> readings;
};

Vector2d tangent_at(double u) { return radii.cwiseProduct(Vector2d(-std::sin(u), std::cos(u))); }

Eigen::Matrix<double, 8, 1> core_at(double u) {
  const Vector2d velocity = speed * tangent_at(u).normalized();
  return {radii.x() * std::cos(u),
          radii.y() * std::sin(u),
          velocity.x(),
          velocity.y(),
          0,
          0,
          0,
          std::atan2(velocity.y(), velocity.x())};
}

std::vector<Step> true_steps() {
  std::vector<Vector3d> landmarks;
  for (int i = 0; i < 24; ++i) {
    const double radius = i % 2 == 0 ? 12 : 38;
    landmarks.emplace_back(radius * std::cos(15 * degree * i), radius * std::sin(15 * degree * i),
                           0.5);
  }
  const auto yawed = [](double yaw) { return Eigen::AngleAxisd(yaw, Vector3d::UnitZ()); };
  std::vector<Step> all(steps);
  double u = 0;
  for (int k = 0; k < steps; ++k) {
    Step& step = all[k];
    const auto from = core_at(u);
    u += speed * dt / tangent_at(u + speed * dt / 2 / tangent_at(u).norm()).norm();
    step.core = core_at(u);
    const double turn = wrap(step.core[7] - from[7]);
    const Vector3d force = (step.core - from).segment<3>(2) / dt + gravity * Vector3d::UnitZ();
    step.imu << yawed(-from[7] - turn / 2) * force, 0, 0, turn / dt;

    const int second = (k + 1) / 50;
    step.sees = !(second >= 38 && second < 42) && !(second >= 98 && second < 102) &&
                !(second >= 178 && second < 182);
    const Vector3d position(step.core[0], step.core[1], 0);
    std::partial_sort(landmarks.begin(), landmarks.begin() + observations, landmarks.end(),
                      [&](const Vector3d& a, const Vector3d& b) {
                        return (a - position).squaredNorm() < (b - position).squaredNorm();
                      });
    for (int i = 0; i < observations; ++i) {
      const Vector3d ray = yawed(-step.core[7]) * (landmarks[i] - position) - offset;
      step.landmarks[i] = landmarks[i];
      step.readings[i] = {ray.head<2>().norm(), std::atan2(ray.y(), ray.x())};
    }
  }
  return all;
}

/// The matrix from the body's rate to the angles' rates.
Matrix3d rates_of(double sr, double cr, double sp, double cp) {
  const double secant = 1 / cp;
  return Matrix3d{
      {1, sr * sp * secant, cr * sp * secant}, {0, cr, -sr}, {0, sr * secant, cr * secant}};
}

struct Frame {
  explicit Frame(const Vector3d& angles)
      : sr(std::sin(angles.x())),
        cr(std::cos(angles.x())),
        sp(std::sin(angles.y())),
        cp(std::cos(angles.y())) {
    const double sy = std::sin(angles.z());
    const double cy = std::cos(angles.z());
    world_from_body << cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy,  //
        cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy,                 //
        -sp, sr * cp, cr * cp;
    axes << cp * cy, -sy, 0, cp * sy, cy, 0, -sp, 0, 1;
  }

  /// How a vector that is fixed to the body moves in the world with each angle.
  Matrix3d by_angles(const Vector3d& in_world) const { return axes.colwise().cross(in_world); }

  double sr, cr, sp, cp;
  Matrix3d world_from_body;
  Matrix3d axes;  // The axes of the three turns
};

/// The state by the midpoint rule, and F to first order in the step.
void predict(State& x, Covariance& p, const Six& reading) {
  const Six imu = reading - x.tail<6>();
  const Vector3d rate = imu.tail<3>();
  const Matrix3d at_start =
      rates_of(std::sin(x[5]), std::cos(x[5]), std::sin(x[6]), std::cos(x[6]));
  const Frame midway(x.segment<3>(5) + dt / 2 * at_start * rate);
  const Matrix3d rates = rates_of(midway.sr, midway.cr, midway.sp, midway.cp);
  const Vector3d turn = dt * rates * rate;
  const Vector3d push = dt * midway.world_from_body * imu.head<3>();
  const Vector3d gained = push - gravity * dt * Vector3d::UnitZ();

  Covariance f = Covariance::Identity();
  f.block<3, 3>(2, 5) = midway.by_angles(push);
  f.block<3, 3>(2, 8) = -dt * midway.world_from_body;
  f.block<2, 6>(0, 5) = dt / 2 * f.block<2, 6>(2, 5);
  f(0, 2) = f(1, 3) = dt;
  const double tangent = midway.sp / midway.cp;
  f.block<3, 1>(5, 5) += Vector3d(turn.y() * tangent, -turn.z() * midway.cp, turn.y() / midway.cp);
  f.block<3, 1>(5, 6) += Vector3d(turn.z() / midway.cp, 0, turn.z() * tangent);
  f.block<3, 3>(5, 11) = -dt * rates;

  x.head<2>() += dt * (x.segment<2>(2) + gained.head<2>() / 2);
  x.segment<3>(2) += gained;
  x.segment<3>(5) += turn;
  // The rows of the biases are those of the identity.
  const Eigen::Matrix<double, 8, 14> top = f.topRows<8>();
  const Eigen::Matrix<double, 8, 14> fp = top.lazyProduct(p);
  p.topLeftCorner<8, 8>() = fp.lazyProduct(top.transpose());
  p.topRightCorner<8, 6>() = fp.rightCols<6>();
  p.bottomLeftCorner<6, 8>() = fp.rightCols<6>().transpose();
  const Eigen::Matrix<double, 8, 6> g = f.topRightCorner<8, 6>() * imu_noise.asDiagonal();
  p.topLeftCorner<8, 8>() += g.lazyProduct(g.transpose());
  p.diagonal().tail<6>() += bias_step.cwiseAbs2();
}

void update(State& x, Covariance& p, const Rows& h, const Vector2d& innovation,
            const Vector2d& noise) {
  const Eigen::Matrix<double, 14, 2> ph = p.lazyProduct(h.transpose());
  Eigen::Matrix2d s = h.lazyProduct(ph);
  s.diagonal() += noise.cwiseAbs2();
  s(0, 1) = s(1, 0);
  const Eigen::Matrix<double, 14, 2> gain = ph * s.inverse();
  x += gain * innovation;
  p -= gain.lazyProduct(ph.transpose());
}

void observe(State& x, Covariance& p, const Vector3d& landmark, const Vector2d& reading) {
  const Frame frame(x.segment<3>(5));
  const Vector3d in_world = landmark - Vector3d(x[0], x[1], 0);
  const Eigen::Matrix<double, 2, 3> plane = frame.world_from_body.leftCols<2>().transpose();
  const Vector2d ray = plane * in_world - offset.head<2>();
  const double range = ray.norm();
  const Eigen::Matrix2d by_ray{{ray.x() / range, ray.y() / range},
                               {-ray.y() / (range * range), ray.x() / (range * range)}};
  Rows h = Rows::Zero();
  h.leftCols<2>() = -by_ray * plane.leftCols<2>();
  h.middleCols<3>(5) = -by_ray * plane * frame.by_angles(in_world);
  update(x, p, h, {reading[0] - range, wrap(reading[1] - std::atan2(ray.y(), ray.x()))},
         observation_noise);
}

void constrain(State& x, Covariance& p, const Vector2d& reading) {
  const Frame frame(x.segment<3>(5));
  const Eigen::Matrix<double, 2, 3> across = frame.world_from_body.rightCols<2>().transpose();
  Rows h = Rows::Zero();
  h.middleCols<3>(2) = across;
  h.middleCols<3>(5) = -across * frame.by_angles(x.segment<3>(2));
  update(x, p, h, reading - across * x.segment<3>(2), constraint_noise);
}

}  // namespace

Figures inertial_baseline(int runs, std::uint64_t seed) {
  static const std::vector<Step> truth = true_steps();
  State sigma;
  sigma << 0.1, 0.1, Vector3d::Constant(0.05), Vector3d::Constant(0.5 * degree), true_biases;
  std::mt19937_64 engine(seed);
  std::normal_distribution<double> normal;
  const auto noise = [&](const auto& size) {
    return size.unaryExpr([&](double each) { return each * normal(engine); }).eval();
  };

  double nees = 0;
  double variance = 0;
  for (int run = 0; run < runs; ++run) {
    Six biases = true_biases;
    State x = State::Zero();
    x.head<8>() = core_at(0) + noise(sigma.head<8>());
    Covariance p = sigma.cwiseAbs2().asDiagonal();
    for (int k = 0; k < steps; ++k) {
      const Step& step = truth[k];
      predict(x, p, step.imu + biases + noise(imu_noise));
      biases += noise(bias_step);
      if ((k + 1) % steps_per_scan != 0) continue;
      for (int i = 0; i < observations && step.sees; ++i) {
        observe(x, p, step.landmarks[i], step.readings[i] + noise(observation_noise));
      }
      constrain(x, p, noise(constraint_noise));
      p.triangularView<Eigen::StrictlyUpper>() = p.transpose();
      State error;
      error << x.head<8>() - step.core, x.tail<6>() - biases;
      error[7] = wrap(error[7]);
      const double step_nees = p.llt().matrixL().solve(error).squaredNorm();
      if (k >= burn_in) nees += step_nees;
    }
    variance += p(0, 0);
  }
  return {nees * steps_per_scan / (static_cast<double>(runs) * (steps - burn_in)), variance / runs};
}

}  // namespace kfleet::bench
