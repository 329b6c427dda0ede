// The unscented filter of the planar study, with α = 1, β = 2 and κ = 0: fresh points from the
// Cholesky factor for each step and each observation, and G R Gᵀ for the noise of the inputs.

#include "bench/planar_vehicle.hpp"

namespace kfleet::bench {
namespace {

using namespace planar;

constexpr int points =
    14;  // Besides the centre, whose weight is 0 for the mean and 2 for the covariance
using Steps = Eigen::Matrix<double, 7, points>;

Steps sigma_steps(const Covariance& p) {
  const Covariance root = std::sqrt(7.0) * Covariance(p.llt().matrixL());
  return (Steps() << root, -root).finished();
}

Eigen::Vector3d moved(const State& x, const Vector2d& inputs) {
  const double distance = (inputs[0] - x[3]) * dt;
  const double turn = distance * std::tan(inputs[1] - x[4]) / wheelbase;
  return {x[0] + distance * std::cos(x[2] + turn / 2), x[1] + distance * std::sin(x[2] + turn / 2),
          x[2] + turn};
}

Vector2d observed(const State& x, const Vector2d& landmark) {
  const Vector2d ray = landmark - x.head<2>() - offset * Vector2d(std::cos(x[2]), std::sin(x[2]));
  return {ray.norm() + x[5], std::atan2(ray.y(), ray.x()) - x[2] + x[6]};
}

void predict_by_points(Run& run, Noise& noise) {
  const Vector2d inputs = run.read_inputs(noise);
  const Eigen::Vector3d centre = moved(run.x, inputs);
  Steps after = sigma_steps(run.p);
  for (int i = 0; i < points; ++i)
    after.col(i).head<3>() = moved(run.x + after.col(i), inputs) - centre;
  const State mean = after.rowwise().mean();
  const Eigen::Matrix<double, 3, 2> g = run.step_by(inputs).by_inputs;
  run.p = after.lazyProduct(after.transpose()) / points + mean * mean.transpose();
  run.add_noise(g);
  run.x.head<3>() = centre + mean.head<3>();
}

void update_by_points(Run& run, const Vector2d& landmark, const Vector2d& reading) {
  const Vector2d centre = observed(run.x, landmark);
  const Steps before = sigma_steps(run.p);
  Eigen::Matrix<double, 2, points> seen;
  for (int i = 0; i < points; ++i) {
    seen.col(i) = observed(run.x + before.col(i), landmark) - centre;
    seen(1, i) = wrap(seen(1, i));
  }
  const Vector2d mean = seen.rowwise().mean();
  Eigen::Matrix2d s = seen.lazyProduct(seen.transpose()) / points + mean * mean.transpose();
  s.diagonal() += observation_noise.cwiseAbs2();
  const Eigen::Matrix<double, 7, 2> cross = before.lazyProduct(seen.transpose()) / points;
  const Eigen::Matrix<double, 7, 2> gain = cross * s.inverse();
  const Vector2d innovation = reading - centre - mean;
  run.x += gain * Vector2d(innovation[0], wrap(innovation[1]));
  run.p -= gain.lazyProduct(cross.transpose());
}

}  // namespace

Figures unscented_baseline(int runs, std::uint64_t seed) {
  return localize(runs, seed, predict_by_points, update_by_points);
}

}  // namespace kfleet::bench
