#include <sstream>

#include "host/front/cli/progress_bar.hpp"
#include "host/input/logs/log.hpp"
#include "host/input/study/load.hpp"
#include "kernels/cuda/devices.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

class CommandLine : public InFolder {
 protected:
  static Reply run_planar(const Sets& options) {
    return kfleet(Sets{"run", "planar-localization", "--set", "duration=2"} + options);
  }
};

TEST_F(CommandLine, RunWritesItsResultsAndPrintsTheVerdict) {
  const Reply reply = run_planar(
      {"--runs", "512", "--seed", "3", "--backend", "cpu", "--set", "statistics.tolerance=0.3"});
  EXPECT_EQ(reply.exit, 0);
  EXPECT_EQ(reply.errors, "");
  EXPECT_THAT(reply.out, AllOf(HasSubstr("Verdict: consistent"), HasSubstr("range_bias")));
  const std::string folder = "results/planar-localization";
  EXPECT_THAT(files_in(folder),
              ElementsAre(".kfleet", "observability.csv", "plots.json", "report.html", "runs.csv",
                          "steps.csv", "study.toml", "summary.json"));

  const nlohmann::json summary = summary_in(folder);
  for (const char* field :
       {"/version", "/backend", "/precision", "/failed", "/diverged", "/seconds",
        "/steps_per_second", "/nees/low", "/nees/high", "/nis/verdict", "/position_rmse",
        "/attitude_rmse", "/states/range_bias/rmse", "/states/range_bias/final_estimate",
        "/states/x/final_sigma", "/states/range_bias/settle_time", "/measurements/gated",
        "/measurements/unmatched"}) {
    EXPECT_FALSE(summary.at(nlohmann::json::json_pointer(field)).is_null()) << field;
  }
  EXPECT_EQ(summary["format"], 1);
  EXPECT_EQ(summary["seed"], 3);
  EXPECT_EQ(summary["nees"]["dof"], 7);

  const TableFormat format{{{"nees"}, {"position_rmse"}}};
  Warnings warnings;
  const Table runs = read_table(folder + "/runs.csv", format, warnings);
  ASSERT_EQ(runs.rows(), 512);
  const Eigen::Map<const Eigen::VectorXd> nees(runs.columns.at("nees").data(), 512);
  const Eigen::Map<const Eigen::VectorXd> rmse(runs.columns.at("position_rmse").data(), 512);
  EXPECT_NEAR(nees.mean(), summary["nees"]["mean"], 1e-12);
  EXPECT_NEAR(rmse.norm() / std::sqrt(512), summary["position_rmse"], 1e-12);
  EXPECT_EQ(
      read_table(folder + "/steps.csv", {{{"time"}, {"nis_low"}, {"x_sigma"}}}, warnings).rows(),
      20);
}

TEST_F(CommandLine, TheWrittenStudyRepeatsTheResult) {
  run_planar({"--runs", "20", "--precision", "f32", "--set", "sensors.bearing.noise=0.7 deg",
              "--out", "first"});
  EXPECT_EQ(kfleet({"run", "first/study.toml", "--out", "second", "--threads", "1"}).errors, "");
  for (const std::string name : {"/runs.csv", "/steps.csv"}) {
    EXPECT_EQ(read("first" + name), read("second" + name));
  }
}

TEST_F(CommandLine, OnlyRunRepeatsThatRunWithItsTrajectory) {
  run_planar({"--runs", "20", "--out", "all"});
  run_planar({"--runs", "20", "--only-run", "13", "--out", "one"});
  const std::string alone = read("one/runs.csv");
  EXPECT_THAT(alone, HasSubstr("\n13,ok,"));
  EXPECT_THAT(read("all/runs.csv"), HasSubstr(alone.substr(alone.find('\n'))));
  EXPECT_THAT(read("one/trajectory.csv"), StartsWith("time,x,x_sigma,y,y_sigma,heading,"));

  Warnings warnings;
  const Table poses = read_trajectory(
      load_study("planar-localization", {{"path", "{shape='file', file='one/trajectory.tum'}"}}),
      warnings);
  ASSERT_EQ(poses.rows(), 20);
  EXPECT_NEAR(poses.at("y", 19), 20 * std::sin(0.3), 0.2);
  EXPECT_NEAR(poses.at("qz", 19), std::sin((0.3 + pi / 2) / 2), 0.02);
}

TEST_F(CommandLine, RequireConsistentIsAGate) {
  const Sets options = {"--runs", "512", "--require-consistent", "--set",
                        "statistics.tolerance=0.3"};
  EXPECT_EQ(run_planar(options).exit, 0);
  EXPECT_EQ(run_planar(options + Sets{"--set", "filter.estimate_biases=false"}).exit, 3);
  EXPECT_EQ(summary_in("results/planar-localization")["verdict"], "overconfident");
}

TEST_F(CommandLine, BadInputGetsExit2AndWritesNothing) {
  const std::vector<std::pair<Sets, std::string>> mistakes = {
      {{"--set", "sensors.rnage.noise=1"}, "sensors.range.noise"},
      {{"--set", "path.speed=3 kg"}, "'kg' does not convert"},
      {{"--set", "duration"}, "KEY=VALUE"},
      {{"--runs", "-4"}, "--runs: runs: found -4"},
      {{"--runs", "2000000000"}, "to 1000000000"},
      {{"--precision", "f16"}, "f16"},
      {{"--backend", "opencl"}, "opencl"},
      {{"--threads", "0"}, "--threads"},
      {{"--fast"}, "--fast"}};
  for (const auto& [options, message] : mistakes) {
    const Reply reply = run_planar(options);
    EXPECT_EQ(reply.exit, 2) << message;
    EXPECT_THAT(reply.errors, AllOf(StartsWith("error: "), HasSubstr(message)));
    EXPECT_EQ(reply.out, "");
  }
  EXPECT_EQ(kfleet({}).exit, 2);
  EXPECT_EQ(kfleet({"walk"}).exit, 2);
  EXPECT_EQ(kfleet({"init", "planar"}).exit, 2);
  EXPECT_THAT(files_in("."), ElementsAre());
}

TEST_F(CommandLine, WithoutADeviceCudaIsAnErrorAndAutoIsTheCpu) {
  if (!find_devices().usable.empty()) GTEST_SKIP() << "there is a device";
  const Reply reply = run_planar({"--backend", "cuda"});
  EXPECT_EQ(reply.exit, 1);
  EXPECT_THAT(reply.errors, HasSubstr("no CUDA device"));
  EXPECT_THAT(files_in("."), ElementsAre());
  EXPECT_EQ(run_planar({"--runs", "256", "--out", "auto"}).errors, "");
  EXPECT_EQ(summary_in("auto")["backend"], "cpu");
}

TEST_F(CommandLine, TheReferenceSaysThatItHasNoF32) {
  EXPECT_THAT(
      run_planar({"--runs", "2", "--backend", "reference", "--precision", "f32", "--out", "out"})
          .errors,
      HasSubstr("f64 alone"));
  EXPECT_EQ(summary_in("out")["precision"], "f64");
}

TEST_F(CommandLine, ListInitAndHelpPrintToStandardOutput) {
  EXPECT_THAT(kfleet({"list"}).out,
              AllOf(HasSubstr("line-localization"), HasSubstr("reference"), HasSubstr("cuda")));
  EXPECT_THAT(kfleet({"init", "line-localization"}).out, HasSubstr("[sensors.fix]"));
  EXPECT_THAT(kfleet({"run", "--help"}).out, HasSubstr("--only-run"));
  EXPECT_EQ(kfleet({"--version"}).exit, 0);
}

TEST_F(CommandLine, CheckPasses) {
  SKIP_IF_SANITIZED();
  const Reply reply = kfleet({"check", "line-localization"});
  EXPECT_EQ(reply.exit, 0);
  EXPECT_THAT(reply.out, HasSubstr("f32 against the reference"));
}

TEST(ProgressBar, ShowsTheTimeLeftAndThenClearsItsLine) {
  std::ostringstream terminal;
  ProgressBar bar(terminal, true);
  bar.show(0, 0);
  EXPECT_EQ(terminal.str(), "");
  bar.show(0.25, 30);
  EXPECT_THAT(terminal.str(), HasSubstr("[######                  ]  25 %, 1 min 30 s left"));
  bar.show(1, 120);
  EXPECT_THAT(terminal.str(), testing::EndsWith("\r\x1B[K"));
}

}  // namespace
}  // namespace kfleet::test
