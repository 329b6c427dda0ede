// What a density and a walk mean, against closed forms, at several rates.

#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

constexpr double drift_runs = 2048;
const double four_sigma =
    4 / std::sqrt(2 * drift_runs);  // Four sigma of an RMS over the runs, relative

class AtRate : public testing::TestWithParam<double> {
 protected:
  static Result dead_reckoning(const std::string& speed_sensor) {
    return run(
        "line-localization",
        {fmt::format("runs={}", drift_runs), "duration=4",
         fmt::format("rates.odometry={}", GetParam()), "rates.score=3", "landmarks.count=0",
         "filter.use_fix=false", "initial_sigma.position=0",
         "sensors.speed={bias=0, bias_sigma=0, bias_walk=0}", "sensors.speed=" + speed_sensor});
  }

  static void expect_variance(const Result& result, const std::string& state, double variance) {
    EXPECT_NEAR(result.variance(state, 4), variance, 1e-9);
    EXPECT_NEAR(result.rms_error(state, 4) / std::sqrt(variance), 1, four_sigma);
  }
};

TEST_P(AtRate, ADensityGivesTheSameDrift) {
  expect_variance(dead_reckoning("{noise_density=0.3}"), "position", 0.09 * 4);
}

TEST_P(AtRate, ASampleSigmaGivesLessDriftTheFasterItIsRead) {
  expect_variance(dead_reckoning("{noise=0.3}"), "position", 0.09 * 4 / GetParam());
}

TEST_P(AtRate, AWalkSpreadsWithTheRootOfTime) {
  expect_variance(dead_reckoning("{bias_walk=0.2}"), "speed_bias", 0.04 * 4);
}

TEST_P(AtRate, AGaussMarkovBiasLevelsOff) {
  expect_variance(dead_reckoning("{bias_walk=0.2, bias_time=2}"), "speed_bias",
                  0.04 * (1 - std::exp(-4.0)));
}

INSTANTIATE_TEST_SUITE_P(Noise, AtRate, testing::Values(2, 25));

}  // namespace
}  // namespace kfleet::test
