#include <Eigen/Dense>
#include <random>
#include <vector>

#include "bench/baselines.hpp"

namespace kfleet::bench {
namespace {

using Eigen::Matrix3d;
using Eigen::Quaterniond;
using Eigen::Vector3d;
using Six = Eigen::Matrix<double, 6, 1>;
using Error = Eigen::Matrix<double, 15, 1>;  // Position, velocity, attitude; gyro and accel biases
using Covariance = Eigen::Matrix<double, 15, 15>;

constexpr int steps = 6000;
constexpr int steps_per_epoch = 10;
constexpr int steps_per_fix = 20;
constexpr int burn_in = 600;
constexpr double dt = 0.01;
constexpr double speed = 12;
constexpr double radius = 6378137;
constexpr double mg = 9.80665e-3;
const Eigen::Vector2d radii(120, 50);
const Vector3d antenna(0.5, 0, 1);
const Vector3d earth_rate = 7.292115e-5 * Vector3d(0, 1, 1).normalized();

Six of_imu(double gyro, double accel) { return {gyro, gyro, gyro, accel, accel, accel}; }
const Six imu_noise = of_imu(0.2 * degree / 60, 0.05 / 60) / std::sqrt(dt);
const Six bias_step = of_imu(20 * degree / 3600 / 60, 0.2 * mg / 60) * std::sqrt(dt);
const Six bias_sigma = of_imu(0.05 * degree, 2 * mg);
const Six fix_noise(1, 1, 2, 0.1, 0.1, 0.1);

struct State {
  Vector3d position;
  Vector3d velocity;
  Quaterniond attitude;
  Six biases = Six::Zero();
};

struct Step {
  State end;
  Six imu;
  Six fix;
};

Matrix3d skew(const Vector3d& v) {
  return Matrix3d{{0, -v.z(), v.y()}, {v.z(), 0, -v.x()}, {-v.y(), v.x(), 0}};
}

/// For the small turns of a step or a correction.
Quaterniond turn(const Vector3d& angle) {
  const Vector3d half = (0.5 + angle.squaredNorm() / 24) * angle;
  return Quaterniond(1, half.x(), half.y(), half.z()).normalized();
}

/// To first order about the origin, which is all that an oval needs.
const Vector3d gravity_slope = 9.8062 / radius * Vector3d(-1, -1, 2);
Vector3d gravity_at(const Vector3d& position) {
  return gravity_slope.cwiseProduct(position) - 9.8062 * Vector3d::UnitZ();
}

Eigen::Vector2d tangent_at(double u) {
  return radii.cwiseProduct(Eigen::Vector2d(-std::sin(u), std::cos(u)));
}

State state_at(double u) {
  const Eigen::Vector2d velocity = speed * tangent_at(u).normalized();
  return {
      {radii.x() * std::cos(u), radii.y() * std::sin(u), 0},
      {velocity.x(), velocity.y(), 0},
      Quaterniond(Eigen::AngleAxisd(std::atan2(velocity.y(), velocity.x()), Vector3d::UnitZ()))};
}

std::vector<Step> true_steps() {
  std::vector<Step> all(steps);
  double u = 0;
  for (Step& step : all) {
    const State from = state_at(u);
    u += speed * dt / tangent_at(u + speed * dt / 2 / tangent_at(u).norm()).norm();
    const State& to = step.end = state_at(u);
    const Eigen::AngleAxisd turned(from.attitude.conjugate() * to.attitude);
    const Vector3d rate = turned.angle() / dt * turned.axis();
    const Quaterniond midway = from.attitude.slerp(0.5, to.attitude);
    step.imu << rate + midway.conjugate() * earth_rate,
        midway.conjugate() *
            ((to.velocity - from.velocity) / dt + earth_rate.cross(from.velocity + to.velocity) -
             gravity_at(from.position));
    step.fix << to.position + to.attitude * antenna,
        to.velocity + to.attitude * rate.cross(antenna);
  }
  return all;
}

void correct(State& x, const Error& by) {
  x.position += by.head<3>();
  x.velocity += by.segment<3>(3);
  x.attitude = turn(by.segment<3>(6)) * x.attitude;
  x.biases += by.tail<6>();
}

/// F is first order in the step, and only its blocks that are not zero are multiplied.
void predict(State& x, Covariance& p, const Six& reading) {
  const Six imu = reading - x.biases;
  const Quaterniond half = turn(dt / 2 * (imu.head<3>() - x.attitude.conjugate() * earth_rate));
  const Quaterniond midway = x.attitude * half;
  const Matrix3d by_bias = -dt * midway.toRotationMatrix();
  const Vector3d push = -by_bias * imu.tail<3>();
  const Vector3d gained = push + dt * (gravity_at(x.position) - 2 * earth_rate.cross(x.velocity));
  x.position += dt * (x.velocity + gained / 2);
  x.velocity += gained;
  x.attitude = (midway * half).normalized();

  // m ← m Fᵀ, a block of columns at a time
  const Matrix3d by_tilt = -skew(push);
  const Matrix3d spin = -dt * skew(earth_rate);
  const auto times_f = [&](auto&& m) {
    const auto block = [&](int first) { return m.template middleCols<3>(first); };
    const auto velocity =
        (block(0) * (dt * gravity_slope).asDiagonal() + block(3).lazyProduct(2 * spin.transpose()) +
         block(6).lazyProduct(by_tilt.transpose()) + block(12).lazyProduct(by_bias.transpose()))
            .eval();
    const auto attitude =
        (block(6).lazyProduct(spin.transpose()) + block(9).lazyProduct(by_bias.transpose())).eval();
    block(0) += dt * block(3);
    block(3) += velocity;
    block(6) += attitude;
  };
  times_f(p);
  Eigen::Matrix<double, 9, 15> top = p.leftCols<9>().transpose();
  times_f(top);
  p.topRows<9>() = top;
  p.diagonal().segment<3>(3) += (dt * imu_noise.tail<3>()).cwiseAbs2();
  p.diagonal().segment<3>(6) += (dt * imu_noise.head<3>()).cwiseAbs2();
  p.diagonal().tail<6>() += bias_step.cwiseAbs2();
}

/// H is the identity on position and velocity, and has the lever arm on the attitude.
void update(State& x, Covariance& p, const Six& reading, const Vector3d& gyro) {
  const Vector3d arm = x.attitude * antenna;
  const Vector3d fej_term = x.attitude * (gyro - x.biases.head<3>()).cross(antenna);
  Eigen::Matrix<double, 6, 3> by_attitude;
  by_attitude << -skew(arm), -skew(fej_term);
  const Eigen::Matrix<double, 15, 6> ph =
      p.leftCols<6>() + p.middleCols<3>(6).lazyProduct(by_attitude.transpose());
  Eigen::Matrix<double, 6, 6> s = ph.topRows<6>() + by_attitude.lazyProduct(ph.middleRows<3>(6));
  s.diagonal() += fix_noise.cwiseAbs2();
  const Eigen::Matrix<double, 15, 6> gain = s.llt().solve(ph.transpose()).transpose();
  Six predicted;
  predicted << x.position + arm, x.velocity + fej_term;
  correct(x, gain * (reading - predicted));
  p -= gain.lazyProduct(ph.transpose());
  p.triangularView<Eigen::StrictlyUpper>() = p.transpose();
}

}  // namespace

Figures gnss_baseline(int runs, std::uint64_t seed) {
  static const std::vector<Step> truth = true_steps();
  Error sigma;
  sigma << Vector3d::Ones(), Vector3d::Constant(0.1), degree * Vector3d(0.5, 0.5, 1), bias_sigma;
  std::mt19937_64 engine(seed);
  std::normal_distribution<double> normal;
  const auto noise = [&](const auto& size) {
    return size.unaryExpr([&](double each) { return each * normal(engine); }).eval();
  };

  double nees = 0;
  double variance = 0;
  for (int run = 0; run < runs; ++run) {
    State x = state_at(0);
    correct(x, noise(sigma));
    Six biases = x.biases;
    x.biases.setZero();
    Covariance p = sigma.cwiseAbs2().asDiagonal();
    for (int k = 1; k <= steps; ++k) {
      const Step& step = truth[k - 1];
      const Six imu = step.imu + biases + noise(imu_noise);
      predict(x, p, imu);
      biases += noise(bias_step);
      if (k % steps_per_fix == 0) update(x, p, step.fix + noise(fix_noise), imu.head<3>());
      if (k % steps_per_epoch != 0) continue;
      const Quaterniond off = x.attitude * step.end.attitude.conjugate();
      Error error;
      error << x.position - step.end.position, x.velocity - step.end.velocity,
          2 / off.w() * off.vec(), x.biases - biases;
      const double step_nees = p.llt().matrixL().solve(error).squaredNorm();
      if (k > burn_in) nees += step_nees;
    }
    variance += p(0, 0);
  }
  return {nees * steps_per_epoch / (static_cast<double>(runs) * (steps - burn_in)),
          variance / runs};
}

}  // namespace kfleet::bench
