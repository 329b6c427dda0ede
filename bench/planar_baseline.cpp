#include "bench/planar_vehicle.hpp"

namespace kfleet::bench {
namespace {

using namespace planar;

void update(Run& run, const Vector2d& landmark, const Vector2d& reading) {
  Eigen::Matrix<double, 2, 7> h;
  const Vector2d innovation = run.linearize(landmark, reading, h);
  const Eigen::Matrix<double, 7, 2> ph = run.p.lazyProduct(h.transpose());
  Eigen::Matrix2d s = h.lazyProduct(ph);
  s.diagonal() += observation_noise.cwiseAbs2();
  s(0, 1) = s(1, 0);
  const Eigen::Matrix<double, 7, 2> gain = ph * s.inverse();
  run.x += gain * innovation;
  run.p -= gain.lazyProduct(ph.transpose());
}

}  // namespace

Figures planar_baseline(int runs, std::uint64_t seed) {
  return localize(
      runs, seed, [](Run& run, Noise& noise) { run.predict(noise); }, update);
}

}  // namespace kfleet::bench
