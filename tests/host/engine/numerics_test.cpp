// A run's truth and its filter take the same step, so only closed forms can judge that step.

#include <Eigen/Dense>
#include <map>
#include <random>
#include <unsupported/Eigen/MatrixFunctions>

#include "host/engine/plan/choose_numerics.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using Eigen::MatrixXd;
using testing::AllOf;
using testing::HasSubstr;

constexpr double half_a_percent = 0.005;

class Discretization : public InFolder {
 protected:
  Discretization() { use_the_tests_cache(); }
  void SetUp() override { SKIP_IF_SANITIZED(); }

  static Result expect_sigma(const std::string& name, const std::string& state, double sigma,
                             const Sets& sets = {}) {
    Result result = run(case_of(name), sets);
    EXPECT_NEAR(result.state(state).final_sigma, sigma, 0.002 * sigma) << name;
    EXPECT_EQ(result.summary.verdict, Verdict::consistent) << name;
    return result;
  }
};

TEST_F(Discretization, AFastModeIsNotDampedAway) {
  const Result result = expect_sigma("answers/fast-mode", "x", 0.1396e-3);
  EXPECT_NEAR(result.state("x").final_estimate, 0.01 * std::cos(2000), 1e-5);
}

TEST_F(Discretization, AFastLagKeepsItsStationarySigma) {
  expect_sigma("answers/fast-lag", "x", 0.1400);
  expect_sigma("answers/fast-lag", "x", 0.2178, {"parameters.tau=0.1"});
  expect_sigma("models/long-step/study", "room", 0.1048);
  expect_sigma("models/long-step/study", "room", 0.1012, {"parameters.lag=1.5"});
}

TEST_F(Discretization, ProcessNoiseIsIntegratedAtAnyRate) {
  for (const char* rates : {"rates.step=1", "rates.score=10", "rates.step=7", "rates.step=100"})
    expect_sigma("answers/white-acceleration", "velocity", 0.5722, {rates});
}

TEST_F(Discretization, EveryFormIntegratesProcessNoise) {
  for (const char* form : {"filter.kind=unscented", "filter.covariance=factored"})
    expect_sigma("answers/white-acceleration", "velocity", 0.5722, {form});
  const Result reference =
      run(plan_of(case_of("answers/white-acceleration"), {"runs=2"}), reference_backend());
  EXPECT_NEAR(reference.state("velocity").final_sigma, 0.5722, 1e-4);
}

TEST_F(Discretization, ASweepTakesTheStepOfItsFastestPoint) {
  const auto summary =
      summary_of(case_of("answers/fast-lag"), {"sweep.vary.parameters.tau=[10, 0.04]"});
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_NEAR(column_in("out/points.csv", "x_rmse").at(1), 0.1400, 0.002);
}

TEST_F(Discretization, AStepThatNoPartsCanMendIsRefused) {
  EXPECT_THAT(refusal_of([] { plan_of(case_of("answers/fast-lag"), {"parameters.tau=1e-6"}); }),
              AllOf(HasSubstr("too long"), HasSubstr("rates.step")));
}

TEST_F(Discretization, AScoreTakesNoDiscreteStepAgain) {
  EXPECT_NEAR(run(case_of("answers/split-gain")).state("speed").final_estimate,
              10 * std::pow(0.9, 10), 0.002);
  double variance = 1;
  for (int step = 0; step < 20; ++step) variance = (variance + 0.01) / (variance + 1.01);
  expect_sigma("answers/split-noise", "position", std::sqrt(variance));
}

TEST_F(Discretization, ReadingsThatCannotBeUsedAtTheirTimeAreRefused) {
  const std::string study = case_of("answers/moved-readings");
  EXPECT_THAT(refusal_of([&] { plan_of(study); }), HasSubstr("fall between the steps"));
  const Result split = run(study, {"model.process.equations='next(x) = x + v * dt'"});
  EXPECT_LT(split.summary.nis->mean, 1e-12);
}

TEST_F(Discretization, AMeasurementKnowsTheNoiseOfItsInput) {
  // The input's noise w moves the charge by 0.01 w, and the voltage by 0.5 w more.
  double p = 1;
  for (int step = 0; step < 300; ++step) {
    const double shared = p + 0.01 * 0.51 * 0.01;
    p += 1e-6 - shared * shared / (p + 0.51 * 0.51 * 0.01 + 1e-4);
  }
  expect_sigma("answers/noisy-input", "charge", std::sqrt(p));
}

TEST_F(Discretization, AWidePriorGetsFactorsUnlessTheStudyChooses) {
  const std::string study = case_of("models/wide-prior/study");
  const Result result = run(study);
  EXPECT_NEAR(result.state("drift").final_estimate, 1.00834e-6, 1e-11);
  EXPECT_NEAR(result.state("drift").final_sigma, 2.739e-8, 1e-11);
  EXPECT_FALSE(plan_of(study, {"filter.covariance=plain"}).layout().filter_type.is_factored);
  for (const std::string& model : model_names())
    EXPECT_FALSE(plan_of(model).layout().filter_type.is_factored) << model;
}

/// x' = A x + b (u + w) + white noise, where w holds through a step. z = h x.
struct LinearModel {
  Eigen::Matrix3d a;
  Eigen::Vector3d b, h, densities, sigmas;
  double input_noise, noise, duration, step_rate, fix_rate, epoch_rate;

  std::string toml() const {
    const auto list = [](const auto& numbers) {
      return fmt::format("[{}, {}, {}]", numbers[0], numbers[1], numbers[2]);
    };
    return fmt::format(R"toml(runs = 1
duration = {}
rates = {{ step = {}, fix = {}, score = {} }}
initial_sigma.x = {}
process_noise.x = {}
sensors = {{ u.noise = {}, z.noise = {} }}
[model]
states = {{ x = {{ unit = "1", size = 3 }} }}
parameters = {{ a = [{}, {}, {}], b = {}, h = {} }}
process = {{ inputs.u = "1", equations = "x' = a * x + b * u" }}
measurements.fix = {{ sensors.z = "1", equations = "z = dot(h, x)" }}
)toml",
                       duration, step_rate, fix_rate, epoch_rate, list(sigmas), list(densities),
                       input_noise, noise, list(a.row(0)), list(a.row(1)), list(a.row(2)), list(b),
                       list(h));
  }

  /// Van Loan's exponential overflows for a stiff model, so a short step is doubled.
  void propagate(MatrixXd& p, double dt) const {
    constexpr int doublings = 16;
    MatrixXd drift = MatrixXd::Zero(4, 4);
    drift.topRows(3) << a, b;
    MatrixXd both = MatrixXd::Zero(8, 8);
    both.topLeftCorner(4, 4) = -drift;
    both.bottomRightCorner(4, 4) = drift.transpose();
    both.block(0, 4, 3, 3) = densities.cwiseAbs2().asDiagonal();
    const MatrixXd exponential = (both * std::ldexp(dt, -doublings)).exp();
    MatrixXd f = exponential.bottomRightCorner(4, 4).transpose();
    MatrixXd q = f * exponential.topRightCorner(4, 4);
    for (int i = 0; i < doublings; ++i) {
      q = (f * q * f.transpose() + q).eval();
      f = (f * f).eval();
    }
    p = (f * p * f.transpose() + q).eval();
  }

  Eigen::Vector3d exact_sigmas() const {
    constexpr int step = 1;
    constexpr int fix = 2;
    std::map<Nanoseconds, int> instants = {{to_nanoseconds(duration), 0}};
    for (int k = 0; k / step_rate < duration; ++k) instants[to_nanoseconds(k / step_rate)] |= step;
    for (int k = 1; k / fix_rate <= duration; ++k) instants[to_nanoseconds(k / fix_rate)] |= fix;
    MatrixXd p = MatrixXd::Zero(4, 4);
    p.diagonal().head(3) = sigmas.cwiseAbs2();
    Nanoseconds now = 0;
    for (const auto& [time, kinds] : instants) {
      propagate(p, to_seconds(time - std::exchange(now, time)));
      const MatrixXd shared = p.leftCols(3) * h;
      if ((kinds & fix) != 0)
        p -= shared * shared.transpose() / (h.dot(shared.col(0).head(3)) + noise * noise);
      if ((kinds & step) == 0) continue;
      p.row(3).setZero();
      p.col(3).setZero();
      p(3, 3) = input_noise * input_noise;
    }
    return p.diagonal().head(3).cwiseSqrt();
  }
};

/// By turns an oscillator with a lag, three lags, and a chain of integrators.
LinearModel drawn_model(std::mt19937& random, int number) {
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, static_cast<double>(random()) / std::mt19937::max());
  };
  const auto three = [&](double low, double high) {
    return Eigen::Vector3d::NullaryExpr([&] { return between(low, high); }).eval();
  };
  const auto rate = [&] { return std::array{0.5, 1.0, 2.0, 4.0, 5.0, 10.0, 25.0}[random() % 7]; };
  LinearModel model{};
  const Eigen::Vector3d speeds = three(0.1, 300);
  if (number % 3 == 0)
    model.a << 0, speeds[0], 0, -speeds[0], -between(1e-3, 1), 1, 0, 0, -speeds[1];
  if (number % 3 == 1) model.a << -speeds[0], 1, 0, 0, -speeds[1], 1, 0.001, 0, -speeds[2];
  if (number % 3 == 2) model.a << 0, 1, 0, 0, 0, 1, 0, 0, -speeds[0] / 100;
  model.b = three(0.1, 3);
  model.h = {1, between(1e-3, 1), between(1e-3, 1)};
  model.sigmas = three(0.1, 10);
  model.densities = three(0.01, 1);
  if (random() % 2 == 0) model.densities.head(2).setZero();
  model.input_noise = random() % 2 == 0 ? 0 : between(0.01, 3);
  model.noise = between(0.01, 3);
  model.duration = std::round(between(4, 30));
  model.step_rate = rate();
  model.fix_rate = rate();
  model.epoch_rate = between(0.2, 50);
  return model;
}

TEST_F(Discretization, RandomLinearModelsHaveVanLoansSigmas) {
  constexpr int models = 90;
  std::mt19937 random(25);
  int refused = 0;
  int split = 0;
  for (int number = 0; number < models; ++number) {
    const LinearModel model = drawn_model(random, number);
    try {
      const Result result = run(write("study.toml", model.toml()));
      const Eigen::Vector3d exact = model.exact_sigmas();
      for (int i = 0; i < 3; ++i)
        EXPECT_NEAR(result.summary.states[i].final_sigma / exact[i], 1, half_a_percent)
            << model.toml();
      split += result.plan->numerics.splits_steps() ? 1 : 0;
    } catch (const StepTooLong& error) {
      EXPECT_THAT(error.what(), HasSubstr("rates.step"));
      ++refused;
    }
  }
  EXPECT_LT(refused, models / 10);
  EXPECT_GT(split, models / 3);
}

}  // namespace
}  // namespace kfleet::test
