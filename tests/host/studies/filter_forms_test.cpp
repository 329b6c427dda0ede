// What the filter types are for, against closed forms and in every kind of study.

#include <Eigen/Dense>

#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Not;
using testing::Pointwise;

class FilterForms : public InFolder {
 protected:
  void SetUp() override {
    SKIP_IF_SANITIZED();
    use_the_tests_cache();
    write("cart.toml", cart_study);
  }

  static Numbers positions_of(const Sets& sets) {
    summary_of("cart.toml", Sets{"analysis.find_cause=false"} + sets);
    return column_in("out/trajectory.csv", "position");
  }
};

TEST_F(FilterForms, AgreeToRoundingOnALinearModel) {
  const Numbers extended = positions_of({"runs=1"});
  const Numbers sigmas = column_in("out/trajectory.csv", "velocity_sigma");
  for (const char* form :
       {"filter.kind=iterated", "filter.kind=unscented", "filter.covariance=factored"}) {
    EXPECT_THAT(positions_of({"runs=1", form}), Pointwise(DoubleNear(1e-11), extended)) << form;
    EXPECT_THAT(column_in("out/trajectory.csv", "velocity_sigma"),
                Pointwise(DoubleNear(1e-12), sigmas));
  }
  const Sets alike = {"runs=1", "hypotheses.transition=0.8",
                      "hypotheses.vary.filter.sensors.push.noise=[0.6, 0.6]"};
  EXPECT_THAT(positions_of(alike), Pointwise(DoubleNear(1e-11), extended));
}

TEST_F(FilterForms, ParticlesApproachThemAsOneOverTheRootOfTheirNumber) {
  const auto final_positions = [](const Sets& sets) {
    const Plan plan = plan_of("cart.toml", sets);
    const Batch batch = Launcher(plan, cpu_backends(*plan.model)[0], Precision::f64)
                            .run({.runs = 512}, {.threads = 2});
    return Eigen::ArrayXd::NullaryExpr(
               512,
               [&](Eigen::Index run) { return batch.at(plan.layout().final_estimate(0), run); })
        .eval();
  };
  const Eigen::ArrayXd exact = final_positions({});
  const auto apart = [&](int particles) {
    return (final_positions(
                {"filter.kind=particle", fmt::format("filter.particles={}", particles)}) -
            exact)
        .abs()
        .mean();
  };
  // Each mean is known to 4 %.
  EXPECT_NEAR(apart(250) / apart(4000), 4, 0.7);
  const auto summary = summary_of("cart.toml", {"filter.kind=particle"});
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_THAT(summary["particles"]["effective"].get<double>(),
              testing::AllOf(testing::Gt(200), testing::Lt(800)));
}

TEST_F(FilterForms, CollapsedParticlesAreWarnedOfAndNeverLookConsistent) {
  const auto summary =
      summary_of("cart.toml", {"filter={kind='particle', particles=40}", "sensors.push.noise=0",
                               "sensors.fix.noise=0.01", "analysis.find_cause=false"});
  EXPECT_EQ(summary["verdict"], "overconfident");
  EXPECT_EQ(summary["nees"]["dof"], 2);
  EXPECT_THAT(summary["warnings"].dump(), HasSubstr("the particles collapsed in"));
}

TEST_F(FilterForms, TheSmootherOfALogIsItsBatchLeastSquares) {
  constexpr int seconds = 12;
  constexpr double dt = 0.5;
  std::string log = "time,fix_x,fix_y\n";
  // The unknowns are the start and each step's push, and the state is `map` times them.
  Eigen::MatrixXd map = Eigen::MatrixXd::Identity(2, 2 + 2 * seconds);
  Eigen::VectorXd prior = Eigen::VectorXd::Constant(map.cols(), 1 / 0.36);
  prior.head(2) << 1, 4;
  Eigen::MatrixXd information = prior.asDiagonal();
  Eigen::VectorXd pull = Eigen::VectorXd::Zero(map.cols());
  pull.head(2) << 1 * 1, 4 * 2;
  std::vector<Eigen::VectorXd> position_maps;
  for (int step = 0; step < 2 * seconds; ++step) {
    map.row(0) += dt * map.row(1);
    map.col(2 + step) += Eigen::Vector2d(dt * dt / 2, dt);
    if (step % 2 == 0) continue;
    const double time = dt * (step + 1);
    const Eigen::Vector2d fix(2 * time + std::sin(3 * time), 3 * time + 3 + std::cos(time));
    log += fmt::format("{},{},{}\n", time, fix[0], fix[1]);
    const Eigen::MatrixXd h = Eigen::Matrix2d{{1, 0}, {1, 1}} * map;
    const Eigen::MatrixXd weighted = h.transpose() * Eigen::Matrix2d{{1, 0.4}, {0.4, 2}}.inverse();
    information += weighted * h;
    pull += weighted * (fix - Eigen::Vector2d(0, time));
    position_maps.emplace_back(map.row(0));
  }
  std::string pushes = "time,push\n";
  for (int step = 0; step <= 2 * seconds; ++step) pushes += fmt::format("{},0\n", step * dt);
  std::filesystem::create_directory("log");
  write("log/camera.csv", log);
  write("log/step.csv", pushes);
  const Eigen::MatrixXd covariance = information.inverse();
  Numbers positions;
  Numbers sigmas;
  for (const Eigen::VectorXd& row : position_maps) {
    positions.push_back(row.dot(covariance * pull));
    sigmas.push_back(std::sqrt(row.dot(covariance * row)));
  }
  for (const char* backend : {"cpu", "reference"}) {
    const Reply reply = kfleet({"run", "cart.toml", "--runs", "1", "--set", "log.path=log", "--set",
                                "filter.smooth=true", "--backend", backend, "--out", "out"});
    ASSERT_EQ(reply.exit, 0) << reply.errors;
    EXPECT_THAT(column_in("out/smoothed.csv", "position"), Pointwise(DoubleNear(1e-8), positions));
    EXPECT_THAT(column_in("out/smoothed.csv", "position_sigma"),
                Pointwise(DoubleNear(1e-8), sigmas));
  }
}

TEST_F(FilterForms, ASweepSmoothsEachPointAsARunWould) {
  const auto plain = summary_of("cart.toml", {"filter.smooth=true"});
  EXPECT_EQ(plain["smoothed"]["nees"]["verdict"], "consistent");
  EXPECT_LT(plain["smoothed"]["position_rmse"], 0.8 * plain["position_rmse"].get<double>());
  summary_of("cart.toml", {"filter.smooth=true", "sweep.vary.sensors.push.noise=[0.1, 0.6]"});
  EXPECT_NEAR(column_in("out/points.csv", "smoothed_position_rmse")[1],
              plain["smoothed"]["position_rmse"], 1e-9);
}

TEST_F(FilterForms, AnImmFindsTheModeThatIsTrueAndIsTunedAsOneFilter) {
  const Sets modes = {"hypotheses.transition=0.99",
                      "hypotheses.vary.filter.sensors.push.noise=[0.6, 6]"};
  EXPECT_GT(summary_of("cart.toml", modes)["modes"][0]["final_probability"], 0.9);
  EXPECT_LT(summary_of("cart.toml",
                       modes + Sets{"sensors.push.noise=6"})["modes"][0]["final_probability"],
            0.1);
  EXPECT_NEAR(column_in("out/modes.csv", "mode_0")[3] + column_in("out/modes.csv", "mode_1")[3], 1,
              1e-12);
  std::filesystem::rename("out", "first");
  summary_of("first/study.toml");
  expect_the_same("out", "first");

  const Reply reply =
      kfleet({"tune", "cart.toml", "--set", modes[0], "--set", modes[1], "--set",
              "filter.sensors.fix.noise_factor=5", "--set", "tune.runs=64", "--out", "tuned"});
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  EXPECT_NEAR(summary_in("tuned")["tune"]["keys"]["filter.sensors.fix.noise_factor"]["after"], 1,
              0.08);
  EXPECT_EQ(summary_of("tuned/tuned.toml")["modes"].size(), 2);
}

TEST_F(FilterForms, TheInvariantFilterLearnsNothingThatTheWorldDoesNotOffer) {
  const auto extended =
      summary_of("slam-uncertain-start", {"runs=256", "analysis.find_cause=false"});
  EXPECT_EQ(extended["verdict"], "overconfident");
  EXPECT_GT(extended["observability"]["estimates"]["above_truth"], 0);
  const auto invariant = summary_of("slam-uncertain-start", {"filter.kind=invariant"});
  EXPECT_EQ(invariant["verdict"], "consistent");
  EXPECT_EQ(invariant["observability"]["estimates"]["runs"], 8);
  EXPECT_EQ(invariant["observability"]["estimates"]["above_truth"], 0);
}

TEST_F(FilterForms, TheDiagnosisBlamesLinearizationOnlyWhereItIsAtFault) {
  Sets lost = {
      "duration=40", "rates={odometry=2, scan=2, score=1}",
      "initial_sigma={position=0.02, heading=0.6}", "landmarks.points=[[0, 0], [30, 30]]",
      "sensors={speed.noise=0.01, steering.noise=0.001, range.noise=1, bearing.noise=0.3}"};
  for (const char* sensor : {"speed", "steering", "range", "bearing"})
    lost.push_back(fmt::format("sensors.{}={{bias=0, bias_sigma=0, bias_walk=0}}", sensor));
  EXPECT_THAT(
      summary_of(planar, lost)["diagnosis"].dump(),
      testing::AllOf(
          HasSubstr("Linearization is the cause"),
          HasSubstr(
              R"(kfleet run planar-localization --set 'sweep.vary.\"filter.kind\"=[\"extended\",)")));
  const auto mistuned = summary_of(planar, {"runs=512", "filter.sensors.range.noise=0.03"});
  EXPECT_EQ(mistuned["verdict"], "overconfident");
  EXPECT_THAT(mistuned["diagnosis"].dump(), Not(HasSubstr("Linearization")));

  const auto points = summary_of(
      planar,
      lost + Sets{R"(sweep.vary.filter.kind=["extended", "invariant"])"})["comparison"]["points"];
  EXPECT_TRUE(points[0]["rmse_ratio"].is_null());
  EXPECT_NEAR(points[1]["rmse_ratio"]["mean"],
              points[1]["rmse"].get<double>() / points[0]["rmse"].get<double>(), 1e-12);
  EXPECT_LT(points[1]["nees_difference"]["high"], 0);
  EXPECT_GT(points[1]["seconds_a_step"], 0);
}

TEST_F(FilterForms, PairedIntervalsAreThoseOfTheRunsDifferences) {
  const auto points =
      summary_of("cart.toml", {R"(sweep.vary.filter.kind=["extended", "particle"])", "runs=200",
                               "sweep.vary.sensors.push.noise=[0.6, 2]"})["comparison"]["points"];
  const Numbers nees = column_in("out/runs.csv", "nees");
  const Eigen::ArrayXd apart =
      Eigen::ArrayXd::Map(&nees[600], 200) - Eigen::ArrayXd::Map(&nees[200], 200);
  constexpr double student_199 = 1.9719565;
  EXPECT_EQ(points[3]["against"], 1);
  EXPECT_NEAR(
      points[3]["nees_difference"]["high"],
      apart.mean() + student_199 * std::sqrt((apart - apart.mean()).square().sum() / 199 / 200),
      1e-6);
}

TEST_F(FilterForms, JointCompatibilityMakesFewerFalseMatchesInClutter) {
  const auto points =
      summary_of("slam-in-clutter", {R"(sweep.vary.filter.association=["nearest", "joint"])",
                                     "runs=2048"})["comparison"]["points"];
  EXPECT_LT(points[1]["wrong_matches_difference"]["high"], 0);
}

TEST_F(FilterForms, HubersWeightsHalveTheErrorThatOutliersCauseAndCostLittleWithoutThem) {
  const Sets wild =
      wild_ranges + Sets{"sensors.bearing.outliers={share=0.05, factor=20}", "runs=512"};
  const auto plain = summary_of(planar, wild);
  EXPECT_THAT(plain["diagnosis"][0].get<std::string>(), HasSubstr("outliers of"));
  // Outliers make the variance of a reading 1 + 0.05 × 399 times as large.
  EXPECT_NEAR(plain["nis"]["mean"], 2 * 20.95, 6);
  const auto robust =
      summary_of(planar, wild + Sets{"filter.robust=huber", "analysis.find_cause=false"});
  EXPECT_LT(robust["position_rmse"], plain["position_rmse"].get<double>() / 2);

  const auto calm = summary_of(planar, {"filter.robust=huber", "sensors.range.outliers.share=0"});
  EXPECT_EQ(calm["verdict"], "consistent");
  EXPECT_NEAR(calm["nis"]["expected"], 2 * 0.95, 1e-9);
  EXPECT_NEAR(
      calm["position_rmse"].get<double>() / summary_of(planar)["position_rmse"].get<double>(), 1.01,
      0.01);
}

TEST_F(FilterForms, ADelayThatIsKnownDoesNoHarmAndOneThatIsNotIsNamed) {
  for (const auto& [study, sensor] : {std::pair{planar, "range"}, {"cart.toml", "fix"}}) {
    const std::string key = fmt::format("sensors.{}.delay", sensor);
    EXPECT_EQ(summary_of(study, {key + "=0.35", "filter." + key + "=0.35"})["verdict"],
              "consistent");
    for (const std::string& unknown : {key + "=0.7", "filter." + key + "=0.7"}) {
      const auto summary = summary_of(study, {unknown, "runs=512"});
      EXPECT_EQ(summary["verdict"], "overconfident");
      EXPECT_EQ(summary["causes"][0]["key"], "filter." + key);
    }
  }
}

TEST_F(FilterForms, ALogThatWasSimulatedWithOutliersAndADelayReplaysToTheSameEstimates) {
  write("cart.toml", read("cart.toml") + R"(fix.delay = 0.75
fix.outliers.share = 0.3
[filter]
sensors.fix.delay = 0.25
[hypotheses]
transition = 0.9
vary."filter.sensors.push.noise" = [0.6, 6])");
  const Numbers simulated = positions_of({"runs=1"});
  ASSERT_EQ(kfleet({"simulate", "cart.toml", "--out", "log"}).exit, 0);
  EXPECT_EQ(column_in("log/camera.csv", "time")[0], 1.75);
  summary_of("log/study.toml", {"analysis.find_cause=false"});
  EXPECT_THAT(column_in("out/trajectory.csv", "position"), Pointwise(DoubleNear(1e-9), simulated));
}

TEST_F(FilterForms, ALateReadingIsOfTheTruthAsItWas) {
  // Nothing moves the cart from its line, and the filter assumes its readings alone.
  const Sets blind = {"runs=1", "sensors.push.noise=0",
                      "filter.process_noise={position=1e3, velocity=1e3}", "sensors.fix.noise=1e-4",
                      "rates.score=4"};
  for (const double delay : {1.25, -2.25}) {
    const Numbers positions =
        positions_of(blind + Sets{fmt::format("sensors.fix.delay={}", delay)});
    const Numbers times = column_in("out/trajectory.csv", "time");
    const auto epoch = std::ranges::find(times, 7 + delay) - times.begin();
    EXPECT_NEAR(positions.at(epoch), 1 + 2 * 7, 1e-3);
    EXPECT_NEAR(column_in("out/trajectory.csv", "velocity")[epoch], 2 - delay, 1e-3);
  }
}

}  // namespace
}  // namespace kfleet::test
