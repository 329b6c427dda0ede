// Models from plugins that kfleet_add_model() has built.

#include <Eigen/Dense>

#include "tests/support/program.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

class Plugins : public WithProgram {
 protected:
  static std::string file_of(const std::string& model) {
    const bool is_example = model == "tracker" || model == "bioreactor";
    return fmt::format(KFLEET_BINARY_DIR "/{}/{}.so", is_example ? "examples" : "tests/plugins",
                       model);
  }

  static nlohmann::json with(const std::string& model, const std::string& arguments) {
    return summary_from(arguments + " --plugin " + file_of(model));
  }
};

class EveryPlugin : public Plugins, public testing::WithParamInterface<std::string> {};

TEST_P(EveryPlugin, PassesTheCheck) {
  const Reply reply = program("check " + GetParam() + " --plugin " + file_of(GetParam()));
  EXPECT_EQ(reply.exit, 0) << reply.out << reply.errors;
  EXPECT_THAT(reply.out, HasSubstr("reference"));
}

TEST_P(EveryPlugin, IsConsistentInBothPrecisions) {
  for (const char* precision : {"f64", "f32"}) {
    const auto summary =
        with(GetParam(), "run " + GetParam() + " --runs 512 --precision " + precision);
    EXPECT_EQ(summary["verdict"], "consistent") << summary["nees"];
    EXPECT_EQ(summary["observability"]["rank"], summary["observability"]["dimension"]);
    EXPECT_TRUE(files_in("out").contains("report.html"));
  }
}

TEST_P(EveryPlugin, ReplaysItsOwnLog) {
  const auto simulated = with(GetParam(), "run " + GetParam() + " --runs 1");
  const Reply reply =
      program("simulate " + GetParam() + " --out log --plugin " + file_of(GetParam()));
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  const auto replayed = with(GetParam(), "run log/study.toml");
  for (const char* figure : {"nees", "nis"})
    EXPECT_NEAR(replayed[figure]["mean"], simulated[figure]["mean"], 1e-6) << figure;
}

TEST_P(EveryPlugin, RunsTheStudyThatInitPrints) {
  write("s.toml", program("init " + GetParam() + " --plugin " + file_of(GetParam())).out);
  EXPECT_EQ(with(GetParam(), "run s.toml --runs 8")["nees"],
            with(GetParam(), "run " + GetParam() + " --runs 8")["nees"]);
}

INSTANTIATE_TEST_SUITE_P(, EveryPlugin, testing::Values("tracker", "bioreactor", "glider"),
                         [](const auto& given) { return given.param; });

TEST_F(Plugins, FunctionsAreRightAtTheirEdgesWhateverTheUsersFlags) {
  const auto summary = with("edges", "run edges");
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_EQ(summary["failed"], 0);
  EXPECT_EQ(summary["observability"]["rank"], 4);
  // P² + qP − qr = 0, with q = 0.005² a step and r = (0.1 ÷ 4)².
  EXPECT_NEAR(summary["states"]["speed"]["final_sigma"], 0.01064, 0.0002);
}

TEST_F(Plugins, TheLogarithmOfANegativeNumberFailsTheRunsThatTheReferenceFails) {
  const std::string run =
      "run edges --runs 128 --set initial_state.share=0.25 --set analysis.find_cause=false";
  const auto lanes = with("edges", run + " --backend cpu");
  const auto reference = with("edges", run + " --backend reference");
  EXPECT_GT(lanes["failed"], 0);
  EXPECT_EQ(lanes["failed"], reference["failed"]);
  EXPECT_NEAR(lanes["nees"]["mean"], reference["nees"]["mean"], 1e-4);
}

TEST_F(Plugins, ProcessNoiseAddsItsVarianceToTheTruthAndToTheFilter) {
  const std::string run =
      "run edges --set sensors.square.outages=[[0,21]] --set process_noise.speed=0.1";
  const auto matched = with("edges", run);
  const double sigma = std::sqrt(0.05 * 0.05 + 200 * 0.005 * 0.005 + 20 * 0.1 * 0.1);
  EXPECT_NEAR(matched["states"]["speed"]["final_sigma"], sigma, 1e-9);
  EXPECT_NEAR(column_in("out/steps.csv", "speed_rmse").back(), sigma, 0.07 * sigma);
  const auto unaware = with("edges", run + " --set filter.process_noise.speed=0");
  EXPECT_EQ(unaware["causes"][0]["key"], "filter.process_noise.speed");
}

TEST_F(Plugins, TheTrackerHasTheCovarianceOfTheRiccatiRecursion) {
  const Eigen::Matrix2d f{{1, 0.1}, {0, 1}};
  const Eigen::Vector2d g(0.005, 0.1);
  Eigen::Matrix2d p = Eigen::Vector2d(25, 4).asDiagonal();
  for (int k = 0; k < 600; ++k) {
    p = f * p * f.transpose() + g * g.transpose();
    p -= (p.col(0) * p.row(0) / (p(0, 0) + 9)).eval();
  }
  const auto states = with("tracker", "run tracker --runs 2048")["states"];
  EXPECT_NEAR(states["position_x"]["final_sigma"], std::sqrt(p(0, 0)), 1e-9);
  EXPECT_NEAR(states["velocity_y"]["final_sigma"], std::sqrt(p(1, 1)), 1e-9);
}

TEST_F(Plugins, ASweepFindsTheBeliefThatIsRight) {
  with("tracker",
       "run tracker --runs 256 --set 'sweep.vary.filter.sensors.push.noise=[0.5, 1, 2]'");
  const auto nees = column_in("out/points.csv", "nees");
  ASSERT_EQ(nees.size(), 3);
  EXPECT_GT(nees[0], 6);
  EXPECT_NEAR(nees[1], 4, 0.2);
  EXPECT_LT(nees[2], 3.2);
}

TEST_F(Plugins, AWrongParameterOfTheFilterLeavesTheTruthAlone) {
  EXPECT_EQ(
      with("bioreactor", "run bioreactor --runs 64 --set filter.parameters.yield=0.4")["verdict"],
      "overconfident");
}

TEST_F(Plugins, TuningRecoversTheNoise) {
  SKIP_IF_SANITIZED();
  const auto keys = with("tracker",
                         "tune tracker --set filter.sensors.fix.noise=30 "
                         "--set filter.sensors.push.noise=0.1")["tune"]["keys"];
  EXPECT_NEAR(keys["filter.sensors.fix.noise"]["after"], 3, 0.3);
  EXPECT_NEAR(keys["filter.sensors.push.noise"]["after"], 1, 0.1);
}

TEST_F(Plugins, AStudyAloneLoadsNoCode) {
  std::filesystem::copy(file_of("tracker"), "tracker.so");
  write("s.toml", "model = 'tracker'\n");
  const Reply reply = program("run s.toml");
  EXPECT_EQ(reply.exit, 2);
  EXPECT_THAT(reply.errors, HasSubstr("--plugin"));
  write("s.toml", "model = 'heading'\nplugin = 'tracker.so'\n");
  EXPECT_EQ(program("run s.toml").exit, 2);
}

TEST_F(Plugins, WhatIsNoPluginOfThisVersionIsRefused) {
  write("text.so", "words");
  std::filesystem::copy(file_of("tracker"), "twin.so");
  const std::pair<std::string, std::string> cases[] = {
      {file_of("stale"), "was built for kfleet 0.0.1"},
      {"text.so", "text.so"},
      {"absent.so", "No such file"},
      {KFLEET_BINARY_DIR "/host/libkfleet.so", "is no plugin"},
      {file_of("tracker") + " --plugin twin.so", "the name 'tracker' is taken"}};
  for (const auto& [file, cause] : cases) {
    const Reply reply = program("list --plugin " + file);
    EXPECT_EQ(reply.exit, 2) << file;
    EXPECT_THAT(reply.errors, HasSubstr(cause));
  }
}

}  // namespace
}  // namespace kfleet::test
