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
  // The covariance is what the filter believes, and can be blamed and tuned.
  const std::string too_sure = "s.toml --runs 256 --set filter.sensors.fix.noise_factor=0.5";
  EXPECT_EQ(summary_from("run " + too_sure)["causes"].at(0)["key"],
            "filter.sensors.fix.noise_factor");
  EXPECT_NEAR(
      summary_from("tune " + too_sure)["tune"]["keys"]["filter.sensors.fix.noise_factor"]["after"],
      1, 0.1);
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
class WorkedEquations : public EquationKernels {
 protected:
  void SetUp() override {
    SKIP_IF_SANITIZED();
    if (std::filesystem::exists(KFLEET_RECORDINGS "/studies/equations")) return;
    ASSERT_EQ(std::getenv("KFLEET_REQUIRE_RECORDINGS"), nullptr) << "none in " KFLEET_RECORDINGS;
    GTEST_SKIP() << "no worked studies";
  }

  /// With the extended filter.
  static nlohmann::json worked(const std::string& name, const std::string& options = "",
                               const std::vector<std::string>& dropped = {}) {
    const std::string text = read(KFLEET_RECORDINGS "/studies/equations/" + name + ".toml");
    write("s.toml", without(text, Sets{"kind =", "smooth =", "transition ="} + dropped));
    return summary_from("run s.toml " + options);
  }

  static double median_of(const std::string& column) {
    Numbers all = column_in("out/runs.csv", column);
    std::ranges::sort(all);
    return all[all.size() / 2];
  }

  static Numbers of_states(const nlohmann::json& summary, const Sets& names, const char* figure) {
    Numbers all;
    for (const std::string& name : names) all.push_back(summary["states"][name][figure]);
    return all;
  }
};

TEST_F(WorkedEquations, Battery) {
  const auto summary = worked("battery");
  EXPECT_NEAR(summary["nees"]["mean"], 2.97, 0.11);
  EXPECT_NEAR(summary["states"]["charge"]["rmse"], 0.001945, 0.00006);
  EXPECT_NEAR(summary["states"]["current_bias"]["rmse"], 0.0252, 0.0011);
  EXPECT_THAT(of_states(summary, {"charge", "current_bias"}, "final_sigma"),
              Pointwise(DoubleNear(2e-6), Numbers{0.001551, 0.006510}));
  const auto blind = worked("battery", "--set filter.sensors.current.bias_sigma=0");
  EXPECT_EQ(blind["nees"]["dof"], 2);
  EXPECT_NEAR(blind["nees"]["mean"], 60, 7.4);
  EXPECT_NEAR(blind["states"]["charge"]["rmse"], 0.00577, 0.00034);
}

TEST_F(WorkedEquations, ReducedOrder) {
  const auto summary = worked("reduced-order");
  EXPECT_NEAR(summary["nees"]["mean"], 3.8895, 0.11);
  EXPECT_THAT(of_states(summary, {"position", "velocity"}, "rmse"),
              Pointwise(DoubleNear(0.012), Numbers{0.9987, 0.5725}));
  EXPECT_THAT(of_states(summary, {"position", "velocity"}, "final_sigma"),
              Pointwise(DoubleNear(5e-5), Numbers{0.7120, 0.3863}));
}

TEST_F(WorkedEquations, Tracker) {
  const Sets names = {"x_0", "x_1", "x_2", "x_3"};
  const auto summary = worked("tracker");
  EXPECT_NEAR(summary["nees"]["mean"], 4, 0.05);
  EXPECT_THAT(of_states(summary, names, "rmse"),
              Pointwise(DoubleNear(0.025), Numbers{3.0040, 2.4387, 1.0983, 0.9968}));
  EXPECT_THAT(of_states(summary, names, "final_sigma"),
              Pointwise(DoubleNear(5e-5), Numbers{2.8996, 2.3574, 0.9402, 0.8519}));
  EXPECT_THAT(
      of_states(worked("tracker", "--set 'filter.sensors.fix.noise=[5, 4]'"), names, "rmse"),
      Pointwise(DoubleNear(0.025), Numbers{3.1036, 2.5855, 1.1673, 1.0972}));
}

TEST_F(WorkedEquations, FallingBody) {
  worked("falling-body");
  EXPECT_NEAR(median_of("nees"), 2920, 850);
  EXPECT_NEAR(median_of("position_rmse"), 76.3, 4.5);
  EXPECT_NEAR(column_in("out/steps.csv", "position_rmse").back(), 88, 17);
}

TEST_F(WorkedEquations, Terrain) {
  const auto summary = worked("terrain", "--runs 8192");
  EXPECT_NEAR(summary["nees"]["mean"], 1920, 340);
  EXPECT_NEAR(summary["position_rmse"], 388, 28);
  EXPECT_NEAR(column_in("out/steps.csv", "position_rmse").back(), 439, 40);
}

TEST_F(WorkedEquations, Manoeuvre) {
  const auto bank = worked("manoeuvre", "--runs 4096");
  EXPECT_NEAR(bank["nees"]["mean"], 63.2, 1.7);
  EXPECT_NEAR(bank["position_rmse"], 112.4, 0.85);
  const Sets of_the_bank = {"[hypotheses", "\"filter."};
  const auto quiet = worked("manoeuvre", "--runs 4096", of_the_bank);
  EXPECT_NEAR(quiet["nees"]["mean"], 1152, 5.7);
  EXPECT_NEAR(quiet["position_rmse"], 771.2, 2.3);
  const auto rough =
      worked("manoeuvre", "--runs 4096 --set filter.sensors.push.noise=3", of_the_bank);
  EXPECT_NEAR(rough["nees"]["mean"], 2.607, 0.028);
  EXPECT_NEAR(rough["position_rmse"], 113.4, 0.68);
}

}  // namespace
}  // namespace kfleet::test
