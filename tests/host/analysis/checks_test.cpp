// Each check on both sides of its limit, and the checks of sweeps and banks.

#include <fmt/ranges.h>

#include "host/support/distributions.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class Checks : public InFolder {
 protected:
  static Sets with_outcome(const nlohmann::json& summary, const std::string& outcome) {
    Sets names;
    for (const auto& check : summary["checks"]) {
      if (check["outcome"] != outcome) continue;
      names.push_back(check["check"].get<std::string>() +
                      (check["of"].is_null() ? "" : ":" + check["of"].get<std::string>()));
    }
    return names;
  }

  /// One of the checks of a heading filter, when every one of so many runs gives these terms to
  /// one.
  static Check check_with(CheckKind kind, int runs, const CheckSums& of_a_run) {
    const Checklist checklist(plan_of("heading", {"duration=10"}));
    const auto& subjects = checklist.subjects();
    std::vector<CheckSums> sums(subjects.size());
    CheckSums& own =
        sums[std::ranges::find(subjects, kind, &CheckSubject::kind) - subjects.begin()];
    own = {runs * of_a_run.found, runs * of_a_run.weight, runs * of_a_run.expected,
           runs * of_a_run.detail};
    for (int run = 0; run < runs; ++run) own.between_runs.add(of_a_run.found, of_a_run.weight);
    const std::vector<Check> checks = checklist.checks(sums, {1.0 * runs, 2, nullptr});
    return *std::ranges::find(checks, kind, &Check::kind);
  }
};

TEST_F(Checks, FailPastTheirToleranceAndNotWithinIt) {
  using enum Check::Outcome;
  for (const CheckKind kind :
       {CheckKind::block, CheckKind::sensor, CheckKind::nees_window, CheckKind::nis_window}) {
    const auto outcome = [&](double ratio) {
      return check_with(kind, 1000, {1000 * ratio, 1000}).outcome;
    };
    EXPECT_THAT((std::array{outcome(0.89), outcome(0.9), outcome(1.1), outcome(1.11)}),
                ElementsAre(underconfident, passed, passed, overconfident));
  }
  EXPECT_EQ(check_with(CheckKind::mean_error, 100, {-4.9, 10}).outcome, passed);
  EXPECT_EQ(check_with(CheckKind::mean_error, 100, {-5.1, 10}).outcome, overconfident);
  EXPECT_EQ(check_with(CheckKind::gated, 1000, {120, 1000, 100, 130}).outcome, passed);
  EXPECT_EQ(check_with(CheckKind::gated, 1000, {140, 1000, 100, 130}).outcome, overconfident);
  EXPECT_EQ(check_with(CheckKind::whiteness, 1000, {-100, 1000, 0, 1000}).outcome, passed);
  EXPECT_EQ(check_with(CheckKind::whiteness, 1000, {-110, 1000, 0, 1000}).outcome, overconfident);
}

TEST_F(Checks, AllowForChance) {
  // Among 100 squares, a mean of 1.1 × 1.53 has a chance of 0.0005.
  EXPECT_FALSE(check_with(CheckKind::sensor, 10, {10 * 1.1 * 1.52, 10}).failed());
  EXPECT_TRUE(check_with(CheckKind::sensor, 10, {10 * 1.1 * 1.54, 10}).failed());
  // At 2 in 1,000, six or more have a chance of 0.016, and seven or more one of 0.0045.
  EXPECT_FALSE(check_with(CheckKind::diverged, 1000, {0.006, 1, 0, 0.002}).failed());
  EXPECT_TRUE(check_with(CheckKind::diverged, 1000, {0.007, 1, 0, 0.002}).failed());
  EXPECT_NEAR(binomial_tail(2, 3, 0.5), 0.5, 1e-12);
}

TEST_F(Checks, ALastingErrorIsOneSampleAndAPassingOneIsMany) {
  Numbers sums;
  for (int time_window = 0; time_window < time_windows; ++time_window)
    sums.insert(sums.end(), {100, 70, 49, time_window % 2 == 0 ? 5.0 : -5.0, 100});
  const Persistence persistence(sums);
  EXPECT_NEAR(persistence.dof(0, 1), 1, 0.5);
  EXPECT_GT(persistence.dof(1, 1), 1000);
  const Interval interval = chi_square_interval(1, 2);
  EXPECT_NEAR(interval.low, -1 / std::log(0.025), 1e-9);
  EXPECT_NEAR(interval.high, -1 / std::log(0.975), 1e-9);
}

TEST_F(Checks, ThatCannotBeMadeAreListedWithoutAWarning) {
  const auto summary =
      summary_of("heading", {"runs=2048", "duration=30", "analysis={samples=0, runs=0}"});
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_EQ(summary["warnings"].size(), 0);
  EXPECT_THAT(
      with_outcome(summary, "not made"),
      ElementsAre("mean_error", "block", "sensor", "nees_stretch", "nis_stretch", "whiteness"));
  EXPECT_THAT(with_outcome(summary, "passed"), ElementsAre("diverged", "gated"));
}

TEST_F(Checks, OfAPointAreThoseOfThePlainRun) {
  for (const char* runs : {"runs=1", "runs=70"}) {
    const Sets sets = {runs,
                       "duration=200",
                       "rates={gyro=2, score=1}",
                       "analysis.find_cause=false",
                       "sensors.heading={noise=0.01, bias_time=4}",
                       "filter.sensors.heading.noise=0.03"};
    const auto plain = summary_of("heading", sets + Sets{"sensors.heading.bias_walk=0.05"});
    const Sets failed = with_outcome(plain, "failed");
    EXPECT_THAT(failed, Contains("whiteness:heading"));
    const auto swept =
        summary_of("heading", sets + Sets{"sweep.vary.sensors.heading.bias_walk=[0, 0.05]"});
    EXPECT_THAT(read("out/points.csv"), HasSubstr(fmt::format(",1,{},\n", fmt::join(failed, " "))));
    EXPECT_NEAR(column_in("out/points.csv", "nees_high").at(1), plain["nees"]["high"], 1e-6);
    EXPECT_THAT(with_outcome(swept, "failed"), Contains("whiteness"));
  }
}

TEST_F(Checks, OfALargeSweepStillCatchColouredInnovations) {
  SKIP_IF_SANITIZED();
  kfleet({"simulate", verdict_case("drifting-compass"), "--set", "rates={gyro=1, score=1}", "--out",
          "log"});
  std::filesystem::remove("log/truth.csv");
  const auto summary = summary_of(
      "log/study.toml",
      {"sweep.vary.filter.sensors.heading.noise={from='2.3 deg', to='2.5 deg', points=300}"});
  EXPECT_EQ(summary["sweep"]["verdicts"]["consistent"], 0);
  EXPECT_GT(summary["sweep"]["verdicts"]["overconfident"], 0);
}

TEST_F(Checks, OfABankOfEqualFiltersAreThoseOfOne) {
  const Sets sets = {"runs=6", "duration=20", "sensors.range.scale=0.01", "analysis.runs=1"};
  const auto plain = summary_of("line-localization", sets)["checks"];
  const auto bank = summary_of("line-localization",
                               sets + Sets{"hypotheses.vary.filter.sensors.fix.noise=[1, 1]"});
  ASSERT_EQ(bank["checks"].size(), plain.size());
  for (std::size_t i = 0; i < plain.size(); ++i) {
    EXPECT_EQ(bank["checks"][i]["outcome"], plain[i]["outcome"]) << plain[i];
    EXPECT_NEAR(bank["checks"][i]["found"], plain[i]["found"], 1e-6) << plain[i];
  }
  EXPECT_THAT(with_outcome(bank, "failed"), Not(ElementsAre()));
}

TEST_F(Checks, ABiasAtManyTimesItsPriorIsNotFound) {
  const auto found = [](const char* bias) {
    const Result result =
        run("heading", {"runs=1", "duration=100", "sensors.gyro.bias_walk=0",
                        "statistics.tolerance=1", "statistics={burn_in=0.9, divergence_time=200}",
                        fmt::format("sensors.gyro.bias={}", bias)});
    EXPECT_FALSE(is_wrong(result.summary.verdict));
    return result.state("gyro_bias").found.value();
  };
  EXPECT_TRUE(found("0.04"));
  EXPECT_FALSE(found("0.06"));
}

TEST_F(Checks, AKnownScaleAndMisalignmentUndoTheWorlds) {
  const Sets sets = {"runs=4", "duration=20",
                     "sensors.gyro={noise_density=0, bias=0, bias_sigma=0, bias_walk=0}"};
  const std::string errors =
      "gyro={scale=[0.1, -0.2, 0.05], misalignment=[0.01, 0, -0.02, 0, 0.03, 0.01]}";
  const double clean = run("attitude", sets).summary.nees->mean;
  EXPECT_GT(run("attitude", sets + Sets{"sensors." + errors}).summary.nees->mean, 2 * clean);
  EXPECT_NEAR(run("attitude", sets + Sets{"sensors." + errors, "filter.sensors." + errors})
                  .summary.nees->mean,
              clean, 1e-6);
}

TEST_F(Checks, ProcessNoiseGrowsEveryBlockOfEveryModelByItsVariance) {
  for (const std::string& model : model_names()) {
    const Plan plan = plan_of(model, {"duration=0.01"});
    for (const StateBlock& block : plan.description.core) {
      // One step, which ends before the first measurement.
      const Sets sets = {"runs=1", "duration=0.001"};
      const Result noisy = run(model, sets + Sets{"filter.process_noise." + block.name + "=2"});
      const Result plain = run(model, sets);
      for (const std::string& state : block.states)
        EXPECT_NEAR(noisy.variance(state, 0.001) - plain.variance(state, 0.001), 4 * 0.001, 1e-7)
            << model << state;
    }
    const std::string key = "process_noise." + plan.description.core[0].name;
    EXPECT_THAT(refusal_of([&] { plan_of(model, {key + "=1"}); }),
                HasSubstr("expected filter." + key));
  }
}

}  // namespace
}  // namespace kfleet::test
