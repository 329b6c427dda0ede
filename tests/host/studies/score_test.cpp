// Filters that ran elsewhere.

#include <random>

#include "tests/support/equations.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;

class Scoring : public InFolder {
 protected:
  Scoring() {
    write("s.toml",
          "[model]\nstates = { a = 'm', B = 'angle', c = 'm' }\n[log]\npath = "
          "'run'\n[statistics]\nburn_in = 0\n");
    write("run/truth.csv", "time,a,b,c\n10,0,3.1,0\n11,10,3.1,0\n12,20,3.1,0\n");
  }

  static Reply attempt(const Sets& sets = {}) {
    std::vector<std::string> arguments = {"score", "s.toml", "--out", "out"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    return kfleet(arguments);
  }

  static nlohmann::json scored(const Sets& sets = {}) {
    if (const Reply reply = attempt(sets); reply.exit != 0) throw std::runtime_error(reply.errors);
    return summary_in("out");
  }

  /// Errors of 1, 0.2 across ±π, and 2, with this covariance.
  static void write_estimates(const std::string& heading, const std::string& cells) {
    std::string text = "time,a,B,c," + heading + "\n";
    for (const double time : {10.0, 10.5, 11.25})
      text += fmt::format("{},{},{},2,{}\n", time, 10 * time - 99, 3.3 - 2 * pi, cells);
    write("run/estimates.csv", text);
  }

  /// Runs whose errors have a σ of 1 and are correlated by 0.99, and that report this σ.
  static void write_runs(int runs, double sigma, bool with_covariance) {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    for (int run = 0; run < runs; ++run) {
      std::string text = with_covariance ? "time,a,c,a_sigma,c_sigma,cov_a_c\n"
                                         : "time,a,c,a_sigma,c_sigma,other\n";
      for (int time = 0; time < 40; ++time) {
        const double a = normal(random);
        text += fmt::format("{0},{1},{2},{3},{3},{4}\n", time, a,
                            0.99 * a + std::sqrt(1 - 0.99 * 0.99) * normal(random), sigma,
                            0.99 * sigma * sigma);
      }
      write(fmt::format("many/run-{}/estimates.csv", run), text);
    }
    write("still.csv", "time,a,c\n0,0,0\n39,0,0\n");
  }
};

TEST_F(Scoring, TakesACovarianceInEveryFormAndGivesTheClosedForm) {
  // [[2, 0, 1], [0, 0.04, 0], [1, 0, 1]] gives (1 − 4 + 8) + 1.
  const std::vector<std::tuple<std::string, std::string, Sets>> forms = {
      {"cov_a_a,cov_a_B,cov_a_c,cov_B_a,cov_B_B,cov_B_c,cov_c_a,cov_c_B,cov_c_c",
       "2,0,1,0,0.04,0,1,0,1",
       {}},
      {"cov_a_a,cov_B_a,cov_B_B,cov_c_a,cov_c_B,cov_c_c", "2,0,0.04,1,0,1", {}},
      {"cov_a_a,cov_a_b,cov_a_c,B_sigma,cov_B_c,c_sigma", "2,0,1,0.2,0,1", {}},
      {"p,q,r,s,u,v",
       "2,0,1,0.04,0,1",
       {"log.estimates={triangle='upper', columns.covariance=['p', 'q', 'r', 's', 'u', 'v']}"}},
      {"p,q,r,s,u,v",
       "2,0,0.04,1,0,1",
       {"log.estimates={triangle='lower', columns.covariance=['p', 'q', 'r', 's', 'u', 'v']}"}}};
  for (const auto& [heading, cells, sets] : forms) {
    write_estimates(heading, cells);
    const auto summary = scored(sets);
    EXPECT_NEAR(summary["nees"]["mean"], 6, 1e-9) << heading;
    EXPECT_EQ(summary["has_correlations"], true);
    EXPECT_THAT(summary["warnings"], ElementsAre());
    EXPECT_THAT(column_in("out/steps.csv", "time"), ElementsAre(10, 10.5, 11.25));
  }
  write_estimates("a_sigma,B_sigma,c_sigma", "1,0.2,1");
  const auto summary = scored();
  EXPECT_NEAR(summary["nees"]["mean"], 6, 1e-9);
  EXPECT_EQ(summary["has_correlations"], false);
  EXPECT_THAT(summary["warnings"].dump(), HasSubstr("correlations are left out"));
  EXPECT_THAT(read("out/report.html"), HasSubstr("correlations are left out"));
}

TEST_F(Scoring, GivesEachVerdictOnManyRuns) {
  SKIP_IF_SANITIZED();
  const Sets many = {"log={path='many/run-*', truth.file='still.csv', truth_gap=100}"};
  for (const bool with_covariance : {true, false}) {
    for (const auto& [sigma, verdict] :
         {std::pair(1.0, "consistent"), {0.7, "overconfident"}, {1.4, "underconfident"}}) {
      write_runs(200, sigma, with_covariance);
      const auto summary = scored(many);
      EXPECT_EQ(summary["verdict"], verdict) << sigma << " " << with_covariance;
      EXPECT_EQ(summary["runs"], 200);
      EXPECT_EQ(summary["nees"]["dof"], 2);
    }
  }
  EXPECT_THAT(scored(many)["warnings"].dump(), HasSubstr("NEES leaves out B"));
  EXPECT_EQ(kfleet({"score", "out/study.toml", "--out", "again", "--require-consistent"}).exit, 3);
  EXPECT_EQ(read("again/runs.csv"), read("out/runs.csv"));
}

TEST_F(Scoring, ARunThatTurnsNanOrIndefiniteFailsAndAShortOneCutsNoOther) {
  const Sets many = {"log={path='many/run-*', truth.file='still.csv', truth_gap=100}"};
  write_runs(12, 1, true);
  replace_line("many/run-2/estimates.csv", 9, "7,nan,0,1,1,0");
  replace_line("many/run-10/estimates.csv", 9, "7,0,0,1,1,1.5");
  replace_line("many/run-5/estimates.csv", 41, "");
  for (const auto& [run, cells] :
       {std::pair(3, "nan,nan,nan,nan,nan"), {4, "inf,-inf,inf,inf,inf"}}) {
    for (const int time : {38, 39})
      replace_line(fmt::format("many/run-{}/estimates.csv", run), time + 2,
                   fmt::format("{},{}", time, cells));
  }
  const auto summary = scored(many);
  EXPECT_EQ(summary["failed"], 4);
  EXPECT_NE(summary["verdict"], "consistent");
  EXPECT_THAT(read("out/runs.csv"),
              testing::AllOf(HasSubstr("\n2,non-finite"), HasSubstr("\n10,indefinite")));
  EXPECT_EQ(column_in("out/steps.csv", "time").size(), 40);
  EXPECT_THAT(summary["warnings"].dump(), testing::Not(HasSubstr("singular")));
}

TEST_F(Scoring, SaysWhatItLacks) {
  EXPECT_THAT(attempt().errors, HasSubstr("estimates.csv"));
  EXPECT_THAT(attempt({"log.path='none-*'"}).errors, HasSubstr("nothing matches"));
  write_estimates("a_sigma,B_sigma", "1,1");
  EXPECT_THAT(attempt().errors, HasSubstr("found c without its uncertainty"));
  EXPECT_THAT(attempt({"log.estimates.columns.covariance=[1, 2]"}).errors,
              HasSubstr("expected 9, or 6 for a triangle"));
  write_estimates("a_sigma,B_sigma,c_sigma,cov_a_c,cov_c_a", "1,1,1,0.5,0");
  EXPECT_THAT(attempt().errors, HasSubstr("estimates.csv:2: cov_c_a is 0 and cov_a_c is 0.5"));
  write("run/truth.csv", "time,a\n0,0\n1,0\n");
  EXPECT_THAT(attempt().errors, HasSubstr("expected their clocks to overlap"));
  EXPECT_EQ(attempt().exit, 2);
  EXPECT_FALSE(std::filesystem::exists("out"));
}

TEST_F(Scoring, OurOwnTrajectoriesOnSimulatedLogsGiveTheErrorsOfTheSimulation) {
  SKIP_IF_SANITIZED();
  for (const std::string& study :
       {std::string(planar), std::string("attitude"), write("drone.toml", drone_study)}) {
    const Sets common = {study, "--set", "duration=2"};
    std::filesystem::remove_all("logs");
    ASSERT_EQ(kfleet(Sets{"simulate"} + common + Sets{"--logs", "3", "--out", "logs"}).exit, 0);
    EXPECT_THAT(files_in("logs/run-2"), Contains("start.csv"));
    for (const std::string run : {"logs/run-0", "logs/run-1", "logs/run-2"}) {
      ASSERT_EQ(
          kfleet({"run", run + "/study.toml", "--backend", "reference", "--out", "replayed"}).exit,
          0);
      std::filesystem::copy("replayed/trajectory.csv", run + "/estimates.csv");
    }
    const Reply reply = kfleet({"score", "logs/score.toml", "--out", "out"});
    ASSERT_EQ(reply.exit, 0) << reply.errors;
    ASSERT_EQ(kfleet(Sets{"run"} + common +
                     Sets{"--runs", "3", "--backend", "reference", "--out", "simulated"})
                  .exit,
              0);
    const auto expected = summary_in("simulated");
    for (const auto& [name, state] : expected["states"].items()) {
      EXPECT_THAT(column_in("out/steps.csv", name + "_rmse"),
                  Pointwise(DoubleNear(1e-6), column_in("simulated/steps.csv", name + "_rmse")))
          << name;
    }
  }
  EXPECT_THAT(kfleet({"simulate", planar, "--logs", "2", "--out", "logs"}).errors,
              HasSubstr("a larger set of logs"));
}

}  // namespace
}  // namespace kfleet::test
