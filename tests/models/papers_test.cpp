// The errata of docs/papers.md that no model's own tests cover.

#include <Eigen/SVD>

#include "host/analysis/observability/linear_system.hpp"
#include "host/support/distributions.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

Numbers band_of_100_runs(int states, double tail) {
  return {chi_square_quantile(100 * states, tail) / 100,
          chi_square_quantile(100 * states, 1 - tail) / 100};
}

TEST(Papers, TheNeesLimitsAreThoseOf90PercentAndOfSixStates) {
  const auto near = [](double value) { return DoubleNear(value, 0.01); };
  EXPECT_THAT(band_of_100_runs(14, 0.05), ElementsAre(near(13.14), near(14.88)));
  EXPECT_THAT(band_of_100_runs(14, 0.025), ElementsAre(near(12.98), near(15.06)));
  // That pair is for 50 runs.
  EXPECT_NEAR(chi_square_quantile(50 * 6, 0.05) / 50, 5.22, 0.01);
  EXPECT_NEAR(chi_square_quantile(50 * 6, 0.95) / 50, 6.83, 0.01);
  EXPECT_GT(chi_square_quantile(50 * 8, 0.05) / 50, 6.83);
}

/// In degrees, between the controllable and the observable subspace on a line without a fix.
Numbers principal_angles(const std::string& walk) {
  const Plan plan = plan_of("line-localization", {"duration=1", "filter.use_fix=false",
                                                  "sensors.speed.bias_walk=" + walk});
  LinearSystem system(plan, NominalTrajectory(plan, nullptr), true);
  system.advance(0);
  const Frozen frozen = system.frozen();
  const auto row_space = [](const Eigen::MatrixXd& triangle) -> Eigen::MatrixXd {
    const Spectrum spectrum = spectrum_of(triangle, {0, 0, 0});
    return spectrum.directions.leftCols((spectrum.values.array() > rank_tolerance).count());
  };
  const Eigen::MatrixXd observable = row_space(krylov_triangle(frozen.h, frozen.a));
  const Eigen::MatrixXd controllable =
      row_space(krylov_triangle(system.noise_directions().transpose(), frozen.a.transpose()));
  Eigen::Matrix2d cosines = Eigen::Matrix2d::Zero();
  cosines.topRows(controllable.cols()) = controllable.transpose() * observable;
  const Eigen::Vector2d values = cosines.jacobiSvd().singularValues();
  Numbers angles(controllable.cols());
  for (Eigen::Index i = 0; i < controllable.cols(); ++i)
    angles[i] = std::acos(std::min(1.0, values[i])) / degree;
  return angles;
}

TEST(Papers, TheSubspacesOnALineMeetAt45And0Degrees) {
  EXPECT_THAT(principal_angles("0"), ElementsAre(DoubleNear(45, 1e-3)));
  EXPECT_THAT(principal_angles("0.01"), ElementsAre(DoubleNear(0, 1e-3), DoubleNear(45, 1e-3)));
}

}  // namespace
}  // namespace kfleet::test
