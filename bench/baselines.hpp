#pragma once

// Default studies as a careful engineer would write them without kfleet: fixed-size Eigen, analytic
// Jacobians and <random>. The truth and the ideal readings are computed once, and nothing is
// allocated in the loop. Of all the statistics each keeps only the mean NEES past the burn-in.

#include <cmath>
#include <cstdint>
#include <numbers>

namespace kfleet::bench {

struct Figures {
  double nees = 0;
  double variance =
      0;  ///< The variance of x at the end, which shows that two consistent filters are the same
};

[[gnu::visibility("default")]] Figures planar_baseline(int runs, std::uint64_t seed);
[[gnu::visibility("default")]] Figures unscented_baseline(int runs, std::uint64_t seed);
[[gnu::visibility("default")]] Figures inertial_baseline(int runs, std::uint64_t seed);
[[gnu::visibility("default")]] Figures gnss_baseline(int runs, std::uint64_t seed);

struct SlamFigures {
  Figures model_parameters;
  double squared_variance = 0;  ///< Its mean over the runs, for their spread
  double map_nees = 0;
};

[[gnu::visibility("default")]] SlamFigures slam_baseline(int landmarks, int runs,
                                                         std::uint64_t seed);

inline constexpr double degree = std::numbers::pi / 180;

inline double wrap(double angle) {
  return angle - 2 * std::numbers::pi * std::rint(angle / (2 * std::numbers::pi));
}

}  // namespace kfleet::bench
