// Studies whose figures come from an implementation in NumPy. Each bound is four standard errors
// of the two together.

#include <numeric>

#include "host/support/text.hpp"
#include "tests/support/program.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

class WorkedEquations : public WithProgram {
 protected:
  void SetUp() override {
    SKIP_IF_SANITIZED();
    if (std::filesystem::exists(KFLEET_RECORDINGS "/studies/equations")) return;
    ASSERT_EQ(std::getenv("KFLEET_REQUIRE_RECORDINGS"), nullptr) << "none in " KFLEET_RECORDINGS;
    GTEST_SKIP() << "no worked studies";
  }

  /// Each line that starts with one of `dropped` is left out.
  static nlohmann::json worked(const std::string& name, const std::string& options = "",
                               const Sets& dropped = {}) {
    std::string kept;
    for (const std::string& line :
         words_of(read(KFLEET_RECORDINGS "/studies/equations/" + name + ".toml"), "\n")) {
      if (std::ranges::none_of(dropped,
                               [&](const std::string& mark) { return line.starts_with(mark); }))
        kept += line + "\n";
    }
    write("s.toml", kept);
    return summary_from("run s.toml --set analysis.find_cause=false " + options);
  }

  static double median_of(const std::string& column) {
    Numbers all = column_in("out/runs.csv", column);
    std::erase_if(all, [](double cell) { return std::isnan(cell); });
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
  EXPECT_NEAR(summary["smoothed"]["nees"]["mean"], 4, 0.055);
  EXPECT_THAT(of_states(summary["smoothed"], names, "rmse"),
              Pointwise(DoubleNear(0.02), Numbers{1.7109, 1.3978, 0.5446, 0.4938}));
  EXPECT_THAT(
      of_states(worked("tracker", "--set 'filter.sensors.fix.noise=[5, 4]'"), names, "rmse"),
      Pointwise(DoubleNear(0.025), Numbers{3.1036, 2.5855, 1.1673, 1.0972}));
}

TEST_F(WorkedEquations, FallingBody) {
  EXPECT_LE(worked("falling-body")["failed"], 4);
  EXPECT_NEAR(median_of("nees"), 3.77, 0.28);
  EXPECT_NEAR(median_of("position_rmse"), 72.7, 3.4);
  EXPECT_NEAR(column_in("out/steps.csv", "position_rmse").back(), 21, 2.3);
  worked("falling-body", "--set filter.kind=iterated");
  EXPECT_NEAR(median_of("nees"), 2810, 790);
  EXPECT_NEAR(median_of("position_rmse"), 76.1, 3.4);
  EXPECT_NEAR(column_in("out/steps.csv", "position_rmse").back(), 84, 17);
  worked("falling-body", "--set filter.kind=extended");
  EXPECT_NEAR(median_of("nees"), 2920, 850);
  EXPECT_NEAR(median_of("position_rmse"), 76.3, 4.5);
  EXPECT_NEAR(column_in("out/steps.csv", "position_rmse").back(), 88, 17);
}

TEST_F(WorkedEquations, Terrain) {
  // The figure's sample is too small for the one run in 2,000 that loses its track for good.
  worked("terrain", "--runs 8192");
  Numbers errors = column_in("out/runs.csv", "position_rmse");
  EXPECT_LT(std::erase_if(errors, [](double error) { return error > 300; }), 8192 / 500);
  EXPECT_NEAR(
      std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / 8192), 54,
      8.5);
  EXPECT_NEAR(median_of("nees"), 0.82, 0.13);
  const auto summary = worked("terrain", "--runs 8192 --set filter.kind=extended");
  EXPECT_NEAR(summary["nees"]["mean"], 1920, 340);
  EXPECT_NEAR(summary["position_rmse"], 388, 28);
  EXPECT_NEAR(column_in("out/steps.csv", "position_rmse").back(), 439, 40);
}

TEST_F(WorkedEquations, TheSearchForACauseTakesTheModesOfAnImm) {
  worked("manoeuvre", "--runs 16");
  EXPECT_THAT(summary_from("run s.toml --runs 16")["diagnosis"].dump(),
              testing::Not(testing::HasSubstr("may be chance")));
}

TEST_F(WorkedEquations, Manoeuvre) {
  const auto imm = worked("manoeuvre", "--runs 4096");
  EXPECT_NEAR(imm["nees"]["mean"], 2.851, 0.045);
  EXPECT_NEAR(imm["position_rmse"], 95.9, 0.74);
  const auto bank = worked("manoeuvre", "--runs 4096", {"transition"});
  EXPECT_NEAR(bank["nees"]["mean"], 63.2, 1.7);
  EXPECT_NEAR(bank["position_rmse"], 112.4, 0.85);
  const Sets of_the_bank = {"[hypotheses", "transition", "\"filter."};
  const auto quiet = worked("manoeuvre", "--runs 4096", of_the_bank);
  EXPECT_NEAR(quiet["nees"]["mean"], 1152, 5.7);
  EXPECT_NEAR(quiet["position_rmse"], 771.2, 2.3);
  const auto rough =
      worked("manoeuvre", "--runs 4096 --set filter.sensors.push.noise=3", of_the_bank);
  EXPECT_NEAR(rough["nees"]["mean"], 2.607, 0.028);
  EXPECT_NEAR(rough["position_rmse"], 113.4, 0.68);
}

TEST_F(WorkedEquations, LostHeading) {
  const auto invariant = worked("lost-heading");
  EXPECT_NEAR(invariant["nees"]["mean"], 3, 0.17);
  EXPECT_NEAR(median_of("nees"), 2.5, 0.23);
  EXPECT_NEAR(invariant["position_rmse"], 0.2606, 0.008);
  const auto extended = worked("lost-heading", "--set filter.kind=extended");
  EXPECT_NEAR(extended["nees"]["mean"], 36.5, 10.7);
  EXPECT_NEAR(median_of("nees"), 7.8, 1.1);
  EXPECT_NEAR(extended["position_rmse"], 0.4, 0.04);
}

TEST_F(WorkedEquations, NearParallel) {
  const Sets names = {"x_x", "x_y", "x_z"};
  for (const char* options : {"", "--precision f64 --set filter.covariance=plain"}) {
    const auto summary = worked("near-parallel", options);
    EXPECT_EQ(summary["verdict"], "consistent");
    EXPECT_EQ(summary["nees"]["dof"], 3);
    EXPECT_THAT(of_states(summary, names, "rmse"),
                Pointwise(DoubleNear(0.033), Numbers{0.74, 0.74, 0.436}));
    EXPECT_THAT(of_states(summary, names, "final_sigma"),
                Pointwise(DoubleNear(3e-4), Numbers{0.7223, 0.7223, 0.2949}));
  }
  EXPECT_EQ(worked("near-parallel", "--set filter.covariance=plain")["failed"], 4096);
}

}  // namespace
}  // namespace kfleet::test
