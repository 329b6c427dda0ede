#include "host/analysis/diagnosis/analysis.hpp"

#include "tests/kernels/cuda/stand_in/control.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class Analyses : public InFolder {
 protected:
  static Sets lines(const nlohmann::json& list) { return list; }
};

TEST_F(Analyses, NameTheStatesThatCannotBeToldApart) {
  const auto summary =
      summary_of("line-localization", {"runs=8", "duration=10", "filter.use_fix=false"});
  const auto direction = summary["observability"]["unobservable"].at(0);
  EXPECT_EQ(direction.size(), 2);
  EXPECT_NEAR(direction["position"], std::sqrt(0.5), 1e-9);
  EXPECT_NEAR(direction["range_bias"], std::sqrt(0.5), 1e-9);
  EXPECT_THAT(lines(summary["diagnosis"]),
              Contains(HasSubstr("position and range_bias cannot be told apart")));
  EXPECT_LT(summary["observability"]["singular_values"].at(2), 1e-12);
}

TEST_F(Analyses, ShowAnOutageInTheWindowAndNotInTheWhole) {
  summary_of("line-localization", {"runs=1", "duration=20", "sensors.fix.outages=[[5, 15]]"});
  const auto at = [](const char* column, double time) {
    const Numbers times = column_in("out/observability.csv", "time");
    return column_in("out/observability.csv", column)
        .at(std::find(times.begin(), times.end(), time) - times.begin());
  };
  EXPECT_THAT((Numbers{at("window_rank", 4), at("window_rank", 12), at("window_rank", 20)}),
              ElementsAre(3, 2, 3));
  EXPECT_THAT((Numbers{at("frozen_rank", 12), at("rank", 12), at("stripped_rank", 12)}),
              ElementsAre(2, 3, 3));
}

TEST_F(Analyses, SeeSpuriousObservabilityInStandardSlamAndNotWithFirstEstimates) {
  const Sets sets = {"runs=8", "duration=8"};
  const auto standard = summary_of("planar-slam", sets);
  EXPECT_EQ(standard["observability"]["estimates"]["above_truth"], 8);
  const auto cured = summary_of("planar-slam", sets + Sets{"filter.first_estimates=true"});
  EXPECT_EQ(cured["observability"]["estimates"]["above_truth"], 0);
  EXPECT_EQ(cured["observability"]["estimates"]["runs"], 8);
  EXPECT_EQ(cured["observability"]["landmarks"], 8);
}

TEST_F(Analyses, ChainTheRunsWithCublasAsOnTheHost) {
  const Plan plan = plan_of(planar, {"duration=2", "landmarks.points=[[5, 8]]"});
  const Batch batch =
      Launcher(plan, best_cpu(plan), Precision::f64).run({.runs = 2, .recorded = 2}, {});
  const std::array records = {&batch.records[0], &batch.records[plan.timeline.record_size]};
  stand_in::reset();
  const Backend device = stand_in_device(plan);
  EXPECT_EQ(unseen_along_estimates(plan, records, &device, 1),
            unseen_along_estimates(plan, records, nullptr, 1));
  EXPECT_GT(stand_in::machine().products, 0);
}

TEST_F(Analyses, UseTheEstimatesOfALogWithoutTruth) {
  kfleet({"simulate", planar, "--set", "duration=5", "--out", "log"});
  std::filesystem::remove("log/truth.csv");
  const auto found = summary_of("log/study.toml")["observability"];
  EXPECT_EQ(found["along"], "estimates");
  EXPECT_EQ(found["rank"], 7);
}

TEST_F(Analyses, FindTheFloorAndTheTimeConstantOfAScalarFilter) {
  // P′ = q − P²/r has the floor √(qr), and near it σ settles with the time constant √(r/q) ÷ 2.
  const auto state = summary_of(
      "heading",
      {"runs=1", "duration=60", "rates={gyro=50, heading=50}", "initial_sigma.heading=0.036",
       "sensors={gyro={bias=0, bias_sigma=0, bias_walk=0}, heading.noise_density=0.05}"})
      ["states"]["heading"];
  EXPECT_NEAR(state["sigma_floor"], std::sqrt(0.01 * 0.05), 1e-4);
  EXPECT_NEAR(state["time_constant"], 2.5, 0.4);
}

TEST_F(Analyses, TheBoundIsTheSigmaOfTheMatchedFilterWhateverIsBelieved) {
  const Sets sets = {"runs=256", "duration=30"};
  summary_of("heading", sets);
  const Numbers matched = column_in("out/steps.csv", "heading_sigma");
  const auto state = summary_of(
      "heading", sets + Sets{"filter.sensors.heading.noise=0.5 deg"})["states"]["heading"];
  EXPECT_THAT(column_in("out/steps.csv", "heading_bound"),
              testing::Pointwise(testing::DoubleNear(1e-12), matched));
  EXPECT_GT(state["rmse"].get<double>(), 1.1 * state["bound"].get<double>());
}

TEST_F(Analyses, ConstantBiasesShrinkAndWalkingOnesDoNot) {
  const Sets sets = {"runs=4", "duration=10"};
  const auto constant =
      summary_of(planar, sets + Sets{"sensors={speed.bias_walk=0, steering.bias_walk=0}"});
  EXPECT_EQ(constant["bias_determinant_shrinks"], true);
  EXPECT_EQ(constant["states"]["speed_bias"]["shrinks"], true);
  const auto walking = summary_of(planar, sets + Sets{"sensors.range.outages=[[4, 6]]"});
  EXPECT_EQ(walking["bias_determinant_shrinks"], false);
  EXPECT_EQ(walking["states"]["speed_bias"]["shrinks"], false);
}

TEST_F(Analyses, ASlowRiseOfSigmaIsSeenInSinglePrecision) {
  for (const char* precision : {"precision=f64", "precision=f32"}) {
    const Sets sets = {"runs=37", precision};
    EXPECT_EQ(summary_of(planar, sets)["states"]["steering_bias"]["shrinks"], false) << precision;
    const auto constant =
        summary_of(planar, sets + Sets{"sensors={speed.bias_walk=0, steering.bias_walk=0}"});
    for (const char* bias : {"speed_bias", "steering_bias", "range_bias", "bearing_bias"})
      EXPECT_EQ(constant["states"][bias]["shrinks"], true) << precision << " " << bias;
  }
}

TEST_F(Analyses, TheTimeConstantOfASigmaThatStartsLevelDoesNotHangOnRounding) {
  const Sets sets = {"runs=4", "duration=60", "rates={odometry=20, scan=1, score=20}"};
  const auto states = summary_of(planar, sets)["states"];
  int fitted = 0;
  for (const Sets& rounded :
       {Sets{"precision=f32"}, Sets{"parameters.wheelbase=2.5000000000001"}}) {
    const auto others = summary_of(planar, sets + rounded)["states"];
    for (const auto& [name, state] : states.items()) {
      if (!state["time_constant"].is_number()) continue;
      ++fitted;
      EXPECT_NEAR(
          others[name]["time_constant"].get<double>() / state["time_constant"].get<double>(), 1,
          1e-3)
          << name;
    }
  }
  EXPECT_GT(fitted, 0);
}

TEST_F(Analyses, TheReferencesBoundIsAlongThePathWhereTheTruthWanders) {
  const std::vector<std::string> run = {"run",   "inertial-slam-jerk", "--runs", "1",
                                        "--set", "duration=2"};
  ASSERT_EQ(kfleet(run + Sets{"--out", "cpu"}).exit, 0);
  ASSERT_EQ(kfleet(run + Sets{"--out", "reference", "--backend", "reference"}).exit, 0);
  for (const char* bound : {"x_bound", "attitude_z_bound"}) {
    EXPECT_THAT(column_in("reference/steps.csv", bound),
                testing::Pointwise(testing::DoubleNear(1e-8), column_in("cpu/steps.csv", bound)));
  }
}

TEST_F(Analyses, BlameTheSensorThatIsWrong) {
  SKIP_IF_SANITIZED();
  const auto summary =
      summary_of(planar, {"runs=128", "duration=10", "filter.sensors.range.noise=0.05"});
  EXPECT_EQ(summary["nis_by_sensor"]["range"]["verdict"], "overconfident");
  EXPECT_LT(summary["nis_by_sensor"]["bearing"]["mean"], 1.3);
  EXPECT_EQ(summary["nees_by_block"]["range_bias"]["verdict"], "overconfident");
  EXPECT_THAT(lines(summary["diagnosis"]), Contains(HasSubstr("The innovations of range")));
}

TEST_F(Analyses, FindAnIgnoredBiasInTheMeanAndInTheWhiteness) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=64", "duration=10"};
  EXPECT_EQ(summary_of(planar, sets)["whiteness"]["range"]["white"], true);
  const auto summary = summary_of(planar, sets + Sets{"filter.estimate_biases=false"});
  EXPECT_EQ(summary["whiteness"]["range"]["white"], false);
  EXPECT_LT(summary["states"]["heading"]["mean_error"]["high"], -degree);
  EXPECT_THAT(lines(summary["diagnosis"]), Contains(HasSubstr("does not estimate the bias of")));

  const Numbers nees = column_in("out/runs.csv", "nees");
  EXPECT_EQ(summary["worst_runs"][0]["run"],
            std::max_element(nees.begin(), nees.end()) - nees.begin());
  EXPECT_EQ(column_in("out/steps.csv", "diverged").back(), summary["diverged"]);
  EXPECT_TRUE(summary["time_to_diverge"]["percentiles"]["90"].is_number());
}

TEST_F(Analyses, TheIntervalsOfALinearFilterCover95PercentOfSeeds) {
  SKIP_IF_SANITIZED();
  constexpr int seeds = 1000;
  std::map<std::string, int> covered;
  Eigen::Array3d within = Eigen::Array3d::Zero();
  for (int seed = 0; seed < seeds; ++seed) {
    const Plan plan = plan_of(
        "heading", {"runs=128", "duration=30", "rates.score=1", fmt::format("seed={}", seed)});
    const RunTally tally = tally_of(plan, {best_cpu(plan)});
    Warnings warnings;
    const Steps steps = tally.steps();
    const Summary summary = summarize(plan, tally, steps, warnings);
    const BlockStatistics depth = block_statistics_of(tally, steps, nullptr);
    const auto note = [&](const char* name, const std::optional<Interval>& interval, double truth) {
      covered[name] += interval->low <= truth && truth <= interval->high ? 1 : 0;
    };
    note("nees", summary.nees->interval, 2);
    note("nis", summary.nis->interval, 1);
    note("block", depth.blocks.at(0).interval, 1);
    note("sensor", depth.sensors.at(0).interval, 1);
    note("mean error", depth.states[0]->interval, 0);
    within += Eigen::Array3d(depth.states[0]->coverage.data()) / seeds;
  }
  for (const auto& [name, count] : covered) {
    std::cout << name << " covers " << count << " of " << seeds << '\n';
    EXPECT_NEAR(count, 950, 21) << name;  // Three standard deviations
  }
  EXPECT_LT((within - Eigen::Array3d(0.6827, 0.9545, 0.9973)).abs().maxCoeff(), 0.002);
}

TEST_F(Analyses, TwiceEveryNoiseIsUnderconfidentAndHalfIsOverconfident) {
  for (const double factor : {2.0, 0.5}) {
    const auto summary = summary_of(
        "heading",
        {"runs=256", "duration=30",
         fmt::format("filter={{initial_sigma.heading={0}, sensors.heading.noise={0}, "
                     "sensors.gyro={{noise_density={1}, bias_sigma={1}, bias_walk={2}}}}}",
                     3 * degree * factor, 0.01 * factor, 0.001 * factor)});
    EXPECT_EQ(summary["verdict"], factor > 1 ? "underconfident" : "overconfident");
    EXPECT_NEAR(summary["nees"]["mean"].get<double>() * factor * factor, 2, 0.15);
    EXPECT_THAT(lines(summary["diagnosis"]), Each(Not(HasSubstr("correlated"))));
  }
}

}  // namespace
}  // namespace kfleet::test
