#include "host/studies/budget/limits.hpp"
#include "host/studies/budget/run_budget.hpp"
#include "tests/support/recordings.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

Budget budget_for(const std::string& source, const Sets& sets = {}) {
  const Study study = study_of(source, sets);
  Warnings warnings;
  const Plan plan = make_plan(study, warnings);
  return budget_of(study, plan, plan.filter);
}

double part_of(const Budget& budget, const std::string& source, int state) {
  return budget.over_time.back().parts(
      std::ranges::find(budget.sources, source, &ErrorSource::name) - budget.sources.begin(),
      state);
}

/// Each state's RMS error at the end, and over the run.
void expect_as_the_runs(const std::string& source, const Sets& sets) {
  const Budget budget = budget_for(source, sets);
  const Result result = run(source, sets + Sets{"runs=4096"});
  for (const StateSummary& state : result.summary.states) {
    if (!state.info.scored) continue;
    const double at_the_end = result.steps.rms_error(state.index, result.steps.size() - 1).value();
    EXPECT_NEAR(std::sqrt(budget.over_time.back().parts.col(state.index).sum()) / at_the_end, 1,
                0.05)
        << source << " " << sets.back() << ": " << state.info.name;
    EXPECT_NEAR(std::sqrt(budget.mean.parts.col(state.index).sum()) / state.rmse.value(), 1, 0.05)
        << source << " " << sets.back() << ": " << state.info.name;
  }
}

class Budgets : public InFolder {};

TEST_F(Budgets, OfAMistunedScalarFilterAreItsExactRecursion) {
  write("walk.toml", R"(
    duration = 20
    rates = { step = 1, look = 1, score = 1 }
    initial_sigma.x = 2
    initial_state.x = 10
    process_noise.x = 0.3
    sensors.y = { noise = 1.5, bias = 0.4, bias_walk = 0.1 }
    filter = { initial_sigma.x = 1, process_noise.x = 0.1, sensors.y = { noise = 0.5, bias_walk = 0 } }
    model = { states = { x = "m" }, process.equations = "next(x) = 0.9 * x", measurements.look = { sensors = { y = "m" }, equations = "y = x" } }
  )");
  double p = 1;
  double start = 4;
  double process = 0;
  double noise = 0;
  double mean = 0;
  Eigen::Matrix2d walk =
      Eigen::Matrix2d::Zero();  // The covariance of the error and the walking bias
  for (int step = 0; step < 20; ++step) {
    p = 0.81 * p + 0.01;
    const double gain = p / (p + 0.25);
    const double kept = 0.9 * (1 - gain);
    p *= 1 - gain;
    start *= kept * kept;
    process = kept * kept * process + std::pow((1 - gain) * 0.3, 2);
    noise = kept * kept * noise + std::pow(gain * 1.5, 2);
    mean = kept * mean + gain * 0.4;
    walk(1, 1) += 0.01;
    const Eigen::Matrix2d move{{kept, gain}, {0, 1}};
    walk = move * walk * move.transpose();
  }
  const Budget budget = budget_for("walk.toml");
  ASSERT_EQ(budget.sources.size(), 5);
  EXPECT_NEAR(budget.over_time.back().assumed[0], p, 1e-12);
  EXPECT_NEAR(part_of(budget, "initial_sigma.x", 0), start, 1e-12);
  EXPECT_NEAR(part_of(budget, "process_noise.x", 0), process, 1e-9);
  EXPECT_NEAR(part_of(budget, "sensors.y.noise", 0), noise, 1e-9);
  EXPECT_NEAR(part_of(budget, "sensors.y.bias", 0), mean * mean, 1e-9);
  EXPECT_NEAR(part_of(budget, "sensors.y.bias_walk", 0), walk(0, 0), 1e-9);
}

class BudgetOfAModel : public testing::TestWithParam<std::pair<std::string, std::string>> {};

TEST_P(BudgetOfAModel, IsTheErrorOfItsRunsAlsoWithANoiseMistunedByThree) {
  SKIP_IF_SANITIZED();
  const auto& [model, key] = GetParam();
  const Study study = study_of(model);
  const AnyKey noise = key_in(study, key);
  for (const double factor : {1.0, 3.0, 1 / 3.0}) {
    if (model == "aided-ins" && factor < 1) continue;  // Its errors are of second order; see below.
    expect_as_the_runs(
        model, {"duration=40", "filter." + key + "=" +
                                   with_scaled(study, noise, factor).find(noise)->written.toml()});
  }
}

INSTANTIATE_TEST_SUITE_P(, BudgetOfAModel,
                         testing::Values(std::pair{"line-localization", "sensors.range.noise"},
                                         std::pair{planar, "sensors.bearing.noise"},
                                         std::pair{"inertial-localization",
                                                   "sensors.gyro.noise_density"},
                                         std::pair{"aided-ins", "sensors.wheels.noise"},
                                         std::pair{"gnss-ins", "sensors.fix.noise"},
                                         std::pair{"heading", "sensors.heading.noise"},
                                         std::pair{"attitude", "sensors.attitude.noise"}),
                         [](const auto& instance) { return identifier(instance.param.first); });

TEST_F(Budgets, FollowEveryKindOfFault) {
  SKIP_IF_SANITIZED();
  expect_as_the_runs(
      planar, {"duration=10", "sensors.range.scale=0.01", "filter.sensors.speed.scale=0.02"});
  expect_as_the_runs(planar,
                     {"duration=10", "rates={odometry=2, scan=7}", "sensors.range.delay=0.01"});
  expect_as_the_runs(planar, {"duration=10", "filter.parameters.sensor_offset=[0.4, 0]",
                              "filter.known_initial_biases=true"});
  expect_as_the_runs("heading",
                     {"duration=30", "sensors.heading={bias=0.02, bias_walk=0.02, bias_time=3}",
                      "filter.sensors.heading.bias=0.05"});
  expect_as_the_runs("gnss-ins",
                     {"duration=10", "sensors.accel.misalignment=[0.01, 0, 0, 0.005, 0, 0]"});
  expect_as_the_runs("ins-published", {"duration=20"});
  expect_as_the_runs(
      "planar-slam",
      {"duration=6", "landmarks.detection=1",
       "sensors={range={noise=0.01, bias=0.01, bias_sigma=0.01}, bearing={noise=0.001, bias=0, "
       "bias_sigma=0.001}, speed={noise=0.01, bias=0, bias_sigma=0.01}}",
       "filter={association='identity', gate=1}"});
}

/// Its ranges see the tilt only at second order, which a filter that trusts them too much brings
/// out.
TEST_F(Budgets, MissWhatIsOfSecondOrderAndSaySo) {
  SKIP_IF_SANITIZED();
  const Study study =
      study_of("inertial-localization", {"duration=40", "filter.sensors.range.noise=0.0333"});
  Warnings warnings;
  find_budget(study, make_plan(study, warnings), 2, warnings);
  EXPECT_THAT(warnings.all(),
              testing::ElementsAre(AllOf(HasSubstr("accel_bias"), Not(HasSubstr("position")))));
  expect_as_the_runs(
      "inertial-localization",
      {"duration=40", "initial_sigma={position=1e-3, velocity=5e-4, attitude=8.7e-5}",
       "sensors={range.noise=1e-3, bearing.noise=8.7e-5}",
       "sensors={lateral.noise_density=1.5e-4, vertical.noise_density=1.5e-4}",
       "sensors.gyro={noise_density=1.3e-5, bias=2.6e-4, bias_sigma=2.6e-4, bias_walk=1e-6}",
       "sensors.accel={noise_density=1.7e-5, bias=1.2e-3, bias_sigma=1.2e-3, bias_walk=5e-6}",
       "filter.sensors.range.noise=3.33e-4"});
}

/// Wheels that are trusted too much make the filter learn a yaw that it cannot see. With a tenth of
/// every error, that is gone.
TEST_F(Budgets, MissSomeOfAYawThatIsLearntFalsely) {
  SKIP_IF_SANITIZED();
  const Sets trusting = {"duration=40", "filter.sensors.wheels.noise=0.016667"};
  const Budget budget = budget_for("aided-ins", trusting);
  const Result result = run("aided-ins", trusting + Sets{"runs=20000"});
  for (const StateSummary& state : result.summary.states) {
    EXPECT_NEAR(std::sqrt(budget.mean.parts.col(state.index).sum()) / state.rmse.value(), 1, 0.05)
        << state.info.name;
  }
  expect_as_the_runs(
      "aided-ins",
      {"duration=40", "initial_sigma={position=0.01, velocity=1e-3}",
       "initial_sigma.attitude=[8.7e-4, 8.7e-4, 1.75e-3]",
       "sensors={accel.noise_density=5e-4, gyro.noise_density=2.9e-5, rest.noise_density=3e-4}",
       "sensors={wheels.noise=5e-3, lateral.noise_density=3e-3, vertical.noise_density=3e-3}",
       "sensors.fog={noise=8.7e-5, bias_sigma=1.75e-3, bias_walk=5.8e-6}",
       "filter.sensors.wheels.noise=1.6667e-3"});
}

TEST_F(Budgets, NameTheValuesAtWhichRunsJustMeetARequirement) {
  SKIP_IF_SANITIZED();
  const Study study = study_of(
      planar, {"duration=10", "budget.require.position=0.03", "sensors.range.scale=0.001"});
  Warnings warnings;
  const BudgetFindings found = find_budget(study, make_plan(study, warnings), 2, warnings);
  int tried = 0;
  for (const SourceLimit& limit : found.limits) {
    const AnyKey& scaled = found.budget.sources[limit.source].key;
    const std::string& key = scaled.name();
    if (!key.ends_with(".noise") && !key.ends_with(".scale")) continue;
    if (limit.outcome != SourceLimit::Outcome::found) continue;
    Study loosest = with_scaled(study, scaled, limit.factor);
    loosest.set(keys::study.runs, 20000);
    const Plan plan = make_plan(loosest, warnings);
    EXPECT_NEAR(run(plan, best_cpu(plan)).summary.position_rmse.value(), 0.03, 0.03 * 0.03) << key;
    ++tried;
  }
  EXPECT_GE(tried, 3);
}

TEST_F(Budgets, SayWhereNoValueOfASourceWillDo) {
  const Reply reply =
      kfleet({"budget", "heading", "--set", "duration=20", "--set",
              "budget.require.heading=0.5 deg", "--set", "budget.over=end", "--out", "out"});
  EXPECT_THAT(reply.out, AllOf(HasSubstr("That is not met"),
                               HasSubstr("no value of this alone can"), HasSubstr("runs agree")));
  const auto limits = summary_in("out")["limits"];
  EXPECT_EQ(limits["initial_sigma.heading"]["outcome"], "none");
  EXPECT_LT(limits["sensors.heading.noise"]["factor"], 1);
  EXPECT_THAT(limits["sensors.heading.noise"]["datasheet"].get<std::string>(),
              testing::EndsWith(" deg"));
  EXPECT_EQ(column_in("out/budget.csv", "heading_true_sigma").back(),
            summary_in("out")["budget"]["heading"]["true_sigma"]);
  kfleet({"budget", "out/study.toml", "--out", "again"});
  EXPECT_EQ(summary_in("again")["limits"], limits);
}

TEST_F(Budgets, WarnWhereTheModelIsTooNonlinearAndRefuseALog) {
  const auto errors_with = [](const std::string& set) {
    return kfleet({"budget", planar, "--set", "duration=3", "--set", set, "--out", "out"}).errors;
  };
  EXPECT_EQ(errors_with("initial_sigma.heading=0.02"), "");
  EXPECT_THAT(errors_with("initial_sigma.heading=1"), HasSubstr("so they decide"));
  EXPECT_THAT(errors_with("log.path=."), HasSubstr("expected a study without [log]"));
}

class BudgetOfAWorkedStudy : public WithRecordings {};

TEST_F(BudgetOfAWorkedStudy, SplitsTheErrorOfAFilterOfReducedOrder) {
  ASSERT_EQ(
      kfleet({"budget", study("equations/reduced-order"), "--set", "budget.runs=0", "--out", "out"})
          .exit,
      0);
  const auto budget = summary_in("out")["budget"];
  EXPECT_NEAR(budget["position"]["true_sigma"].get<double>(), 1.0120, 1e-4);
  EXPECT_NEAR(budget["position"]["believed_sigma"].get<double>(), 0.7120, 1e-4);
  EXPECT_NEAR(budget["velocity"]["true_sigma"].get<double>(), 0.5718, 1e-4);
  for (const auto& [source, shares] :
       std::map<std::string, std::pair<double, double>>{{"fix.noise", {0.4099, 0.1323}},
                                                        {"stir.noise", {0.3324, 0.8158}},
                                                        {"fix.bias", {0.2441, 0}},
                                                        {"push.noise", {0.0136, 0.0519}}}) {
    EXPECT_NEAR(budget["position"]["shares"]["sensors." + source].get<double>(), shares.first,
                1e-4);
    EXPECT_NEAR(budget["velocity"]["shares"]["sensors." + source].get<double>(), shares.second,
                1e-4);
  }
}

}  // namespace
}  // namespace kfleet::test
