// Models in equations, as compiled kernels.

#include "host/support/text.hpp"
#include "tests/support/equations.hpp"
#include "tests/support/program.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Not;
using testing::Pointwise;

class EquationKernels : public WithProgram {
 protected:
  void SetUp() override { SKIP_IF_SANITIZED(); }

  static void expect_the_references_figures(const std::string& options = "") {
    const std::string run = "run s.toml --runs 3 --set duration=3 " + options;
    summary_from(run + " --backend reference");
    const Numbers expected = column_in("out/steps.csv", "nees");
    summary_from(run + " --backend cpu");
    EXPECT_THAT(column_in("out/steps.csv", "nees"), Pointwise(DoubleNear(1e-4), expected));
  }

  /// Each line that has one of these in it is dropped.
  static std::string without(const std::string& text, const std::vector<std::string>& marks) {
    std::string kept;
    for (const std::string& line : words_of(text, "\n")) {
      if (std::ranges::none_of(marks,
                               [&](const std::string& mark) { return line.starts_with(mark); }))
        kept += line + "\n";
    }
    return kept;
  }
};

TEST_F(EquationKernels, TheStarterIsConsistentAndOtherValuesCompileNothing) {
  write("s.toml", program("init equations").out);
  const auto summary = summary_from("run s.toml");
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_EQ(summary["states"]["side_bias"]["found"], true);
  EXPECT_EQ(summary["warnings"].size(), 0);
  const Reply swept = program(
      "run s.toml --runs 512 --out swept --set model.parameters.length=2 --set "
      "'sweep.vary.filter.parameters.length=[1.8, 2]'");
  EXPECT_THAT(swept.errors, Not(HasSubstr("Compiling")));
  EXPECT_GT(column_in("swept/points.csv", "nees")[0], 30);
  EXPECT_NEAR(column_in("swept/points.csv", "nees")[1], 3, 0.3);
  write("s.toml", without(read("s.toml"), {"duration"}).insert(0, "duration = 2\n"));
  EXPECT_THAT(program("check s.toml").out,
              testing::AllOf(HasSubstr("f32 against"), Not(HasSubstr("FAILED"))));
}

TEST_F(EquationKernels, AgreeWithTheHeaderOfTheSameStep) {
  const std::string page = read(KFLEET_SOURCE_DIR "/docs/header-tutorial.md");
  const std::size_t start = page.find("#pragma once");
  write("pendulum.hpp", page.substr(start, page.find("```", start) - start));
  const auto header = summary_from("run pendulum --plugin pendulum.hpp --runs 64");
  write("s.toml", program("init equations").out);
  const auto equations = summary_from(
      "run s.toml --runs 64 --set 'model.process.equations=\"\"\"v = rate + dt * (gust - gravity / "
      "length * sin(angle))\n"
      "next(angle) = angle + dt * v\nnext(rate) = v\"\"\"'");
  EXPECT_NEAR(equations["nees"]["mean"], header["nees"]["mean"], 1e-9);
  EXPECT_NEAR(equations["states"]["rate"]["rmse"], header["states"]["rate"]["rmse"], 1e-12);
}

TEST_F(EquationKernels, OfRotationsCorrelationsAndTimeAreConsistent) {
  write("s.toml", drone_study);
  expect_the_references_figures();
  const auto summary = summary_from("run s.toml");
  EXPECT_EQ(summary["verdict"], "consistent");
  const auto position = summary["states"]["position_x"];
  EXPECT_NEAR(position["rmse"].get<double>() / position["bound"].get<double>(), 1, 0.05);
  // The covariance is what the filter assumes, and can be blamed and tuned.
  const std::string too_sure = "s.toml --runs 256 --set filter.sensors.fix.noise_factor=0.5";
  EXPECT_EQ(summary_from("run " + too_sure)["causes"].at(0)["key"],
            "filter.sensors.fix.noise_factor");
  EXPECT_NEAR(
      summary_from("tune " + too_sure)["tune"]["keys"]["filter.sensors.fix.noise_factor"]["after"],
      1, 0.1);
}

TEST_F(EquationKernels, KeepADenseMatrixInLoopsAndMeetItsClosedForm) {
  write("s.toml", spiral_study(30, 20));
  expect_the_references_figures();
  const auto blind = summary_from("run s.toml --runs 8 --set sensors.z.noise=1e8");
  ASSERT_EQ(blind["states"].size(), 30);
  for (const auto& state : blind["states"]) EXPECT_NEAR(state["final_sigma"], std::exp(-0.3), 1e-6);
}

TEST_F(EquationKernels, FollowAPathAndMapOrKnowTheirLandmarks) {
  write("s.toml", mapper_study);
  expect_the_references_figures("--set filter.association=nearest");
  const auto mapped = summary_from("run s.toml");
  EXPECT_EQ(mapped["verdict"], "consistent");
  EXPECT_EQ(mapped["map"]["nees"]["verdict"], "consistent");
  EXPECT_EQ(mapped["observability"]["unobservable"].size(), 3);
  write("s.toml", without(mapper_study, {"locate"}));
  const auto known = summary_from("run s.toml --set model.measurements.scan.landmarks=known");
  EXPECT_EQ(known["verdict"], "consistent");
  EXPECT_LT(known["position_rmse"], mapped["position_rmse"]);
}

TEST_F(EquationKernels, ScoreTheStatesThatWorldAndFilterShare) {
  write("s.toml", mismatched_study);
  expect_the_references_figures();
  expect_the_references_figures(
      "--set 'hypotheses={resample_below=0.9, vary={\"filter.parameters.memory\"=[0.1, 1, 5]}}'");
  const auto summary = summary_from("run s.toml --runs 256");
  EXPECT_EQ(summary["nees"]["dof"], 2);
  EXPECT_EQ(summary["verdict"], "overconfident");
  EXPECT_TRUE(summary["states"]["drift"]["rmse"].is_null());
  EXPECT_FALSE(summary["states"].contains("wind"));
  EXPECT_THAT(summary["diagnosis"].dump(), HasSubstr("[filter.model]"));
}

TEST_F(EquationKernels, NeedNeitherInputsNorMeasurements) {
  write("s.toml", "duration = 4\nrates.step = 1\nprocess_noise.x = 0.5\n[model]\nstates.x = 'm'\n");
  const auto summary = summary_from("run s.toml");
  EXPECT_NEAR(summary["states"]["x"]["final_sigma"], 1, 1e-12);
  EXPECT_EQ(summary["verdict"], "consistent");
}

TEST_F(EquationKernels, TakeSixtyFourStates) {
  write("s.toml", rod_study(64));
  expect_the_references_figures();
  EXPECT_NEAR(summary_from("run s.toml")["nees"]["mean"], 64, 2);
}

/// The figures of an independent implementation in NumPy. Margins are about four standard errors.
}  // namespace
}  // namespace kfleet::test
