// Equation numbers are those of Perera 2006.

#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

constexpr double range_variance = 0.04;

/// One landmark, ten observations a second, and neither a fix nor any doubt about the speed.
Result stationary(double position_variance, double bias_variance) {
  return run("line-localization",
             {"runs=1", "duration=200", "path.speed=0", "filter.use_fix=false", "landmarks.count=1",
              "sensors.speed={noise=0, bias=0, bias_sigma=0, bias_walk=0}",
              fmt::format("initial_sigma.position={}", std::sqrt(position_variance)),
              fmt::format("sensors.range.bias_sigma={}", std::sqrt(bias_variance))});
}

TEST(LineLocalization, StandingStillHasTheCovarianceOfEquation60) {
  const double pv = 0.3;
  const double pb = 0.7;
  const Result result = stationary(pv, pb);
  for (const double k : {1, 2, 10, 2000}) {
    const double whole = range_variance + k * pb + k * pv;
    EXPECT_NEAR(result.variance("position", k / 10), (range_variance + k * pb) * pv / whole, 1e-12);
    EXPECT_NEAR(result.variance("range_bias", k / 10), (range_variance + k * pv) * pb / whole,
                1e-12);
  }
  EXPECT_NEAR(result.variance("range_bias", 200), pv * pb / (pv + pb), 2e-5);
}

TEST(LineLocalization, AnUnknownBiasEndsAsUncertainAsThePosition) {
  EXPECT_NEAR(stationary(0.3, 1e6).variance("range_bias", 200), 0.3, 3e-5);  // (56)
}

TEST(LineLocalization, AnUnknownPositionTeachesNothingOfTheBias) {
  const Result result = stationary(1e6, 0.7);
  for (const double time : {0.1, 200.0})
    EXPECT_NEAR(result.variance("range_bias", time), 0.7, 1e-6);  // (57)
}

Result continuous(double rate, double duration) {
  return run(
      "line-localization",
      {"runs=1", fmt::format("duration={}", duration),
       fmt::format("rates={{odometry={0}, scan={0}, fix={0}, score=1}}", rate),
       "initial_sigma.position=0", "sensors.speed={noise_density=0.2, bias_sigma=0.3, bias_walk=0}",
       "sensors.range={noise_density=0.5, bias_sigma=0.5}", "sensors.fix.noise_density=1"});
}

/// The error of a discrete filter is of first order in its step, so two rates give the limit.
double limit_of(const Result& slow, const Result& twice_as_fast, const std::string& state,
                double time) {
  return 2 * twice_as_fast.variance(state, time) - slow.variance(state, time);
}

TEST(LineLocalization, TendsToTheRiccatiEquationsSolution) {
  const Result slow = continuous(250, 5);
  const Result fast = continuous(500, 5);
  EXPECT_NEAR(limit_of(slow, fast, "position", 1), 0.102529, 1e-6);
  EXPECT_NEAR(limit_of(slow, fast, "speed_bias", 1), 0.076834, 1e-6);
  EXPECT_NEAR(limit_of(slow, fast, "range_bias", 1), 0.078379, 1e-6);
  EXPECT_NEAR(limit_of(slow, fast, "position", 5), 0.145436, 1e-6);
  EXPECT_NEAR(limit_of(slow, fast, "speed_bias", 5), 0.012253, 1e-6);
  EXPECT_NEAR(limit_of(slow, fast, "range_bias", 5), 0.051918, 1e-6);
}

TEST(LineLocalization, ThePositionVarianceEndsWhereNoBiasEnters) {
  SKIP_IF_SANITIZED();
  const Result slow = continuous(10, 20000);
  const Result fast = continuous(20, 20000);
  // What the biases still add falls as 1 ÷ time.
  const double limit =
      2 * limit_of(slow, fast, "position", 20000) - limit_of(slow, fast, "position", 10000);
  EXPECT_NEAR(limit, 0.05547, 3e-5);
}

TEST(LineLocalization, TheRangeBiasIsFoundOnlyWithTheFix) {
  const Sets sets = {"runs=32", "duration=30"};
  EXPECT_TRUE(run("line-localization", sets).state("range_bias").found.value());
  const Result without = run("line-localization", sets + Sets{"filter.use_fix=false"});
  EXPECT_FALSE(without.state("range_bias").found.value());
  EXPECT_TRUE(without.state("speed_bias").found.value());
}

}  // namespace
}  // namespace kfleet::test
