#include "host/support/distributions.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr const char* linear = "line-localization";

TEST(Statistics, TheVerdictComparesTheIntervalWithTheTolerance) {
  EXPECT_EQ(verdict_of({0.91, 1.09}, 0.1), Verdict::consistent);
  EXPECT_EQ(verdict_of({0.91, 1.11}, 0.1), Verdict::inconclusive);
  EXPECT_EQ(verdict_of({0.89, 1.09}, 0.1), Verdict::inconclusive);
  EXPECT_EQ(verdict_of({1.09, 5}, 0.1), Verdict::inconclusive);
  EXPECT_EQ(verdict_of({1.11, 5}, 0.1), Verdict::overconfident);
  EXPECT_EQ(verdict_of({0, 0.89}, 0.1), Verdict::underconfident);
}

TEST(Statistics, TheIntervalIsStudents) {
  Ratio ratio;
  ratio.add(2, 2);
  EXPECT_FALSE(ratio.half_width());
  for (const double found : {4, 6, 8}) ratio.add(found, 2);
  EXPECT_DOUBLE_EQ(ratio.value(), 2.5);
  EXPECT_NEAR(ratio.half_width().value(), 3.182446 * std::sqrt(5.0 / 3 / 4), 1e-6);
}

TEST(Statistics, ChiSquareHasItsClosedForms) {
  const double gate = -2 * std::log(0.1);
  EXPECT_NEAR(chi_square_quantile(2, 0.9), gate, 1e-12);
  EXPECT_NEAR(chi_square_mean_below(2, gate), 2 - gate * 0.1 / 0.9, 1e-12);
  EXPECT_NEAR(chi_square_quantile(1400, 0.025) / 100, 12.98, 0.005);
  EXPECT_NEAR(chi_square_quantile(1400, 0.975) / 100, 15.06, 0.005);
  EXPECT_NEAR(chi_square_quantile(1e8 + 1, 0.975) - chi_square_quantile(1e8, 0.975), 1, 1e-3);
}

Sets assuming(double factor) {
  return {
      "runs=512",
      "duration=5",
      fmt::format("filter.initial_sigma.position={}", 0.5 * factor),
      fmt::format("filter.sensors.speed={{noise={}, bias_sigma={}, bias_walk={}}}", 0.1 * factor,
                  0.3 * factor, 0.002 * factor),
      fmt::format("filter.sensors.range={{noise={}, bias_sigma={}}}", 0.2 * factor, 0.5 * factor),
      fmt::format("filter.sensors.fix.noise={}", factor)};
}

TEST(Statistics, ALinearFilterThatScalesEverySigmaScalesItsNeesExactly) {
  const Summary matched = run(linear, assuming(1)).summary;
  const Summary timid = run(linear, assuming(2)).summary;
  const Summary bold = run(linear, assuming(0.5)).summary;
  EXPECT_NEAR(timid.nees->mean * 4, matched.nees->mean, 1e-9);
  EXPECT_NEAR(bold.nis->mean / 4, matched.nis->mean, 1e-9);
  EXPECT_EQ(timid.verdict, Verdict::underconfident);
  EXPECT_EQ(bold.verdict, Verdict::overconfident);
}

TEST(Statistics, TheIntervalCoversTheTruthAsOftenAsItSays) {
  SKIP_IF_SANITIZED();
  constexpr int seeds = 600;
  int covered = 0;
  double in_band = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    const Consistency nees =
        *run(linear, {"runs=128", "duration=3", fmt::format("seed={}", seed)}).summary.nees;
    if (nees.interval->low <= 3 && nees.interval->high >= 3) ++covered;
    in_band += nees.in_band;
  }
  const double three_sigma = 3 * std::sqrt(0.95 * 0.05 / seeds);
  EXPECT_NEAR(1.0 * covered / seeds, 0.95, three_sigma);
  EXPECT_NEAR(in_band / seeds, 0.95, three_sigma);
}

TEST(Statistics, AGateIsCountedAndTheVerdictCorrectsForIt) {
  // The state is all but known, so what the gate withholds from the filter does not matter.
  const Summary summary =
      run(linear,
          {"runs=256", "duration=5", "filter.gate=0.9", "initial_sigma.position=0",
           "sensors.speed={noise=1e-4, bias_sigma=0, bias_walk=0}", "sensors.range.bias_sigma=0"})
          .summary;
  EXPECT_EQ(summary.used + summary.gated, 256 * (150 + 5));
  EXPECT_NEAR(static_cast<double>(summary.gated) / (256 * 155), 0.1, 0.006);
  EXPECT_NEAR(summary.nis->expected, 0.623, 0.001);
  EXPECT_EQ(summary.nis->verdict, Verdict::consistent);
}

TEST(Statistics, FailedRunsAreCountedAndLeftOutOfTheMeans) {
  // A bias that the filter does not know of, so large that f32 overflows in about half the runs.
  const Sets sets = {"runs=40", "duration=1", "sensors.fix={bias='random', bias_sigma=4e17}",
                     "precision=f32"};
  const Result result = run(linear, sets);
  EXPECT_GT(result.summary.failed, 4);
  EXPECT_LT(result.summary.failed, 36);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("runs failed")));

  double sum = 0;
  for (int only = 0; only < 40; ++only) {
    const Summary alone = run(linear, sets + Sets{fmt::format("only_run={}", only)}).summary;
    if (alone.failed == 0) sum += alone.nees->mean;
  }
  EXPECT_NEAR(sum / (40 - result.summary.failed) / result.summary.nees->mean, 1, 1e-5);
}

TEST(Statistics, AFailureRulesOutConsistent) {
  Plan plan = plan_of(linear, {"runs=1024", "duration=1"});
  Backend backend = best_cpu(plan);
  static const Kernels sound = *backend.kernels;
  EXPECT_EQ(run(plan_of(linear, {"runs=1024", "duration=1"}), backend).summary.verdict,
            Verdict::consistent);

  static const int status = plan.layout().run(RunOutcome::status);
  backend.kernels->f64.on_cpu = [](const Launch<double>& launch, const Resources& resources,
                                   const GainSchedule<double>* gain_schedule) {
    sound.f64.on_cpu(launch, resources, gain_schedule);
    if (launch.run_of(0) == 0)
      launch.runs[std::size_t{launch.instances} * status] = static_cast<int>(Status::indefinite);
  };
  const Summary summary = run(std::move(plan), backend).summary;
  EXPECT_EQ(summary.failed, 1);
  EXPECT_EQ(summary.verdict, Verdict::inconclusive);
}

TEST(Statistics, ASingularInnovationFailsEveryRunOnEveryBackEnd) {
  const Sets sets = {"runs=3", "duration=1", "initial_sigma.position=0",
                     "sensors.range={noise=0, bias_sigma=0}",
                     "sensors.speed={noise=0, bias_sigma=0, bias_walk=0}"};
  for (const Summary& summary :
       {run(linear, sets).summary, run(plan_of(linear, sets), reference_backend()).summary}) {
    EXPECT_EQ(summary.failed, 3);
    EXPECT_FALSE(summary.nees);
    EXPECT_EQ(summary.verdict, Verdict::inconclusive);
  }
}

TEST(Statistics, DivergenceTakesItsSetTime) {
  const Sets sets = {"runs=4", "duration=4", "filter.estimate_biases=false"};
  EXPECT_EQ(
      run("planar-localization", sets + Sets{"statistics.divergence_time=2"}).summary.diverged, 4);
  EXPECT_EQ(
      run("planar-localization", sets + Sets{"statistics.divergence_time=4"}).summary.diverged, 0);
}

TEST(Statistics, TheTimesToDivergeAreTheFirstAndTheMedianOfTheRuns) {
  const Sets sets = {"runs=7", "duration=30", "filter.sensors.speed={bias_sigma=0, bias_walk=0}",
                     "sensors.speed={bias=0, bias_walk=0.1}", "statistics.divergence_time=1"};
  Numbers times;
  for (int only = 0; only < 7; ++only) {
    times.push_back(run(linear, sets + Sets{fmt::format("only_run={}", only)})
                        .summary.first_divergence.value_or(HUGE_VAL));
  }
  std::sort(times.begin(), times.end());
  const Summary summary = run(linear, sets).summary;
  EXPECT_EQ(summary.first_divergence, times[0]);
  EXPECT_EQ(summary.median_divergence, times[3]);
  EXPECT_LT(times[0], times[3]);
}

TEST(Statistics, TheSettleTimeIsThatOfTheClosedForm) {
  // With k fixes the variance is 1 ÷ (1 + k). σ falls from 1 to 0.1.
  const Sets sets = {"runs=1",
                     "duration=99",
                     "landmarks.count=0",
                     "initial_sigma.position=1",
                     "rates.score=1",
                     "sensors.speed={noise=0, bias_sigma=0, bias_walk=0}"};
  EXPECT_EQ(run(linear, sets).state("position").settle_time,
            std::ceil(1 / std::pow(0.1 + 0.05 * 0.9, 2) - 1));
  const Sets drifting = {"filter.use_fix=false", "sensors.speed.noise=1"};
  EXPECT_FALSE(run(linear, sets + drifting).state("position").settle_time);
}

TEST(Statistics, F32FarFromTheOriginGetsAWarning) {
  const Sets sets = {"runs=1", "duration=1", "precision=f32", "path={shape='circle', radius=4e5}"};
  EXPECT_THAT(run(linear, sets).warnings, Contains(HasSubstr("f32 is too coarse for position")));
}

}  // namespace
}  // namespace kfleet::test
