// Equation numbers are those of Roumeliotis, Sukhatme and Bekey.

#include <complex>

#include "tests/support/folder.hpp"
#include "tests/support/reference_run.hpp"

namespace kfleet::test {
namespace {

/// N_r = 1e-4 and N_w = 1e-6 are the default study's; this adds N_θ = (3°)².
Sets continuous_heading(double rate) {
  return {"runs=1", "duration=100", fmt::format("rates={{gyro={0}, heading={0}, score=1}}", rate),
          "sensors.heading.noise_density=3 deg/sqrt(Hz)"};
}

TEST(Heading, TendsToTheSteadyStateOfEquation16AsTheStepShrinks) {
  const auto steady = [](double rate) {
    const Plan plan = plan_of("heading", continuous_heading(rate));
    const Eigen::MatrixXd p = follow_reference(plan, [](const ReferenceFilter& /*filter*/) {});
    const Result kernels = run("heading", continuous_heading(rate));
    // The cross term is negative, since our bias has the opposite sign to the paper's.
    return Eigen::Array3d(kernels.variance("heading", 100), -p(0, 1),
                          kernels.variance("gyro_bias", 100));
  };
  const Eigen::Array3d exact(7.4917e-4, 5.2360e-5, 1.4308e-5);
  const Eigen::Array3d slow = steady(10) / exact - 1;
  const Eigen::Array3d fast = steady(20) / exact - 1;
  EXPECT_LT(fast.abs().maxCoeff(), 0.55 * slow.abs().maxCoeff());
  EXPECT_LT((2 * fast - slow).abs().maxCoeff(), 1e-4);
}

TEST(Heading, FeedforwardGivesTheEstimatesOfFeedback) {
  // The integrated heading drifts by several turns.
  const Sets sets = {"runs=1", "sensors.gyro={bias=0.1, bias_sigma=0.1}"};
  const Result feedback = run("heading", sets);
  const Result feedforward = run("heading", sets + Sets{"filter.form=feedforward"});
  EXPECT_THAT(feedforward.trace, testing::Pointwise(testing::DoubleNear(1e-10), feedback.trace));
  EXPECT_NE(feedforward.trace, feedback.trace);
}

class HeadingLog : public InFolder {};

// The gyro reads nothing and the compass a sine, which passes through 1 − F(s).
TEST_F(HeadingLog, HasTheFrequencyResponseOfEquation24) {
  const double k2 = 1e-3 / (3 * degree);
  const double k1 = std::sqrt(1e-4 / std::pow(3 * degree, 2) + 2 * k2);
  for (const double frequency : {0.05, 0.2, 2.0}) {  // rad/s
    std::string gyro = "time,gyro\n";
    std::string compass = "time,heading\n";
    for (int k = 0; k <= 6000; ++k) {
      gyro += fmt::format("{},0\n", k / 50.0);
      compass += fmt::format("{},{}\n", k / 50.0, std::sin(frequency * k / 50));
    }
    write("log/gyro.csv", gyro);
    write("log/heading.csv", compass);
    const Result result = run("heading", {"log.path=log", "filter.initial_state.heading=0",
                                          "sensors.heading.noise_density=3 deg/sqrt(Hz)"});
    const std::complex<double> s(0, frequency);
    const std::complex<double> response = (k1 * s + k2) / (s * s + k1 * s + k2);
    for (const double time : {100, 110, 120}) {
      EXPECT_NEAR(result.trace[4 * result.epoch_at(time)], (response * std::exp(s * time)).imag(),
                  0.004)
          << frequency;
    }
  }
}

}  // namespace
}  // namespace kfleet::test
