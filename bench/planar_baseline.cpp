#include "bench/planar_vehicle.hpp"

namespace kfleet::bench {
namespace {

using namespace planar;

void update(Run& run, const Vector2d& landmark, const Vector2d& reading) {
  Eigen::Matrix<double, 2, 7> h;
  const Vector2d innovation = run.linearize(landmark, reading, h);
  const Eigen::Matrix<double, 7, 2> ph = run.p.lazyProduct(h.transpose());
  Eigen::Matrix2d s = h.lazyProduct(ph);
  s.diagonal() += sighting_noise.cwiseAbs2();
  s(0, 1) = s(1, 0);
  const Eigen::Matrix<double, 7, 2> gain = ph * s.inverse();
  run.x += gain * innovation;
  run.p -= gain.lazyProduct(ph.transpose());
}

}  // namespace

Figures planar_baseline(int runs, std::uint64_t seed) {
  static const auto truth = true_steps<4>(25, {12, 28});
  Noise noise(seed);
  double nees = 0;
  double variance = 0;
  for (int number = 0; number < runs; ++number) {
    Run run(noise, 0.1, degree);
    for (int k = 0; k < steps; ++k) {
      run.predict(noise);
      for (const Sighting& sighting : truth[k].sightings)
        update(run, sighting.landmark, run.read(sighting, noise));
      run.p.triangularView<Eigen::StrictlyUpper>() = run.p.transpose();
      const double step_nees = run.nees(truth[k].pose);
      if (k >= burn_in) nees += step_nees;
    }
    variance += run.p(0, 0);
  }
  return {nees / (static_cast<double>(runs) * (steps - burn_in)), variance / runs};
}

}  // namespace kfleet::bench
