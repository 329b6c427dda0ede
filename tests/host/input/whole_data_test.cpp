// No row is dropped, moved or invented, and no text is half read.

#include <random>

#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

class WholeData : public InFolder {
 protected:
  static Result on_reference(const std::string& study, const Sets& sets = {}) {
    return run(plan_of(study, Sets{"runs=1"} + sets), reference_backend());
  }
  static Result replayed(const std::string& name, const Sets& sets = {}) {
    return on_reference(case_of(name + "/study"), sets);
  }

  static double parameter(const std::string& text) {
    write("study.toml", fmt::format(R"(duration = 1
[model]
states.x = "1"
parameters.value = "{}"
process.equations = "x' = value"
measurements.probe = {{ sensors.z = "1", equations = "z = x" }}
)",
                                    text));
    return by_name(study_of("study.toml")).number("parameters.value");
  }
};

TEST_F(WholeData, AParameterIsReadWholeOrRefused) {
  const std::map<std::string, double> read = {
      {"4.7 kOhm", 4700},    {"100 uF", 1e-4},     {"20 um", 2e-5}, {"3000 rpm", 100 * pi},
      {"12 in", 0.3048},     {"12 V", 12},         {"0.5 kg", 0.5}, {"500 gram", 0.5},
      {"2 kN/mm", 2e6},      {"1013 hPa", 101300}, {"2 Ah", 7200},  {"3 mH", 3e-3},
      {"1/day", 1.0 / 86400}};
  for (const auto& [text, value] : read) EXPECT_NEAR(parameter(text) / value, 1, 1e-12) << text;
  for (const char* text : {"1/2", "500 g", "2 * pi", "10^3", "1 000", "3 apples", "1-2", "5 kg 3"})
    EXPECT_THAT(refusal_of([&] { parameter(text); }), HasSubstr("parameters.value")) << text;
}

TEST_F(WholeData, PrefixesReachTheEquations) {
  const Result result = on_reference(case_of("answers/prefixes"));
  EXPECT_NEAR(result.state("voltage").final_estimate, 5 * std::exp(-1 / 0.47), 0.005);
  for (const char* name : {"answers/fraction", "answers/grams"})
    EXPECT_THAT(refusal_of([&] { plan_of(case_of(name)); }), HasSubstr("parameters.mass"));
}

TEST_F(WholeData, LeadingGapsShiftNoClock) {
  EXPECT_LT(*replayed("answers/leading-nan").state("x").rmse, 1e-9);
}

TEST_F(WholeData, ALateBlockIsSorted) {
  const Result result = replayed("answers/false-wrap");
  EXPECT_NEAR(result.state("x").final_estimate, 199.75, 1e-9);
  EXPECT_EQ(summary_of(case_of("answers/false-wrap/study"),
                       {"analysis.find_cause=false"})["measurements"]["used"],
            800);
}

TEST_F(WholeData, ATruthHeadedXAndYIsThePosition) {
  EXPECT_NEAR(replayed("answers/truth-xyz").state("position_x").final_estimate, 60.03, 0.005);
}

TEST_F(WholeData, AReadingGetsTheInputOfItsOwnRow) {
  const Result result = replayed("models/input-in-same-row");
  EXPECT_NEAR(result.state("charge").final_estimate, 0.69665, 1e-5);
  // The noise of the current adds 0.36 % to the variance of a reading.
  EXPECT_NEAR(result.summary.nis->mean, 1.079 / 1.0036, 0.001);
  EXPECT_GT(
      replayed("models/input-in-same-row", {"log.input_of_a_reading=row-before"}).summary.nis->mean,
      100);
}

TEST_F(WholeData, ASimulatedLogSaysWhichInputItsReadingsHad) {
  ASSERT_EQ(kfleet({"simulate", case_of("answers/noisy-input"), "--out", "log"}).exit, 0);
  EXPECT_NEAR(on_reference("log/study.toml").summary.nis->mean, 1, 0.3);
}

TEST_F(WholeData, ADisturbanceNeedsNoColumn) {
  const Result result = replayed("models/measured-and-unmeasured");
  EXPECT_NEAR(result.state("room").final_estimate, 35.2728, 1e-3);
  EXPECT_NEAR(result.state("room").final_sigma, 0.15606, 3e-4);
}

TEST_F(WholeData, ADateAloneIsATime) {
  const Result result = replayed("models/date-alone");
  EXPECT_NEAR(result.state("level").final_estimate, 86.0035, 1e-4);
  EXPECT_NEAR(result.state("level").final_sigma, 1.2496, 1e-4);
}

TEST_F(WholeData, ACovarianceMayBeZero) {
  const Result result = replayed("models/zero-covariance");
  EXPECT_NEAR(result.state("x_x").final_sigma, 0.6203, 1e-4);
  EXPECT_NEAR(result.state("x_y").final_sigma, 0.02734, 1e-5);
}

TEST_F(WholeData, AGradeGivesTheFilterItsBiasStates) {
  SKIP_IF_SANITIZED();
  const auto first = summary_of(case_of("answers/grade"));
  EXPECT_EQ(first["verdict"], "consistent");
  EXPECT_EQ(first["nees"]["dof"], 6);
  EXPECT_EQ(summary_of(write("again.toml", read("out/study.toml")))["nees"], first["nees"]);
}

TEST_F(WholeData, AnImuAtATenthOfAHertzIsRefusedForTheUnitOfItsTime) {
  const Reply reply = kfleet({"allan", KFLEET_SOURCE_DIR "/tests/cases/answers/imu-in-ms.csv"});
  EXPECT_EQ(reply.exit, 2);
  EXPECT_THAT(reply.errors, HasSubstr("units.time"));
}

TEST_F(WholeData, ScoreKeepsTheRowsPastTheShortestRun) {
  const Reply reply = kfleet({"score", case_of("answers/short-run/score"), "--require-consistent",
                              "--set", "statistics.burn_in=0", "--out", "out"});
  EXPECT_EQ(reply.exit, 3);
  EXPECT_EQ(summary_in("out")["verdict"], "overconfident");
  EXPECT_NEAR(summary_in("out")["nees"]["mean"], 10, 0.02);
}

TEST_F(WholeData, ScoreDoesNotBlameTheFilterForASlowTruth) {
  ASSERT_EQ(kfleet({"score", case_of("answers/slow-truth/score"), "--out", "out"}).exit, 0);
  EXPECT_NE(summary_in("out")["verdict"], "overconfident");
  EXPECT_NEAR(summary_in("out")["nees"]["mean"], 1, 0.2);
}

TEST_F(WholeData, NorDoesAReplay) {
  std::mt19937 random(5);
  std::normal_distribution<double> noise(0, 0.02);
  std::string fixes = "time,z\n";
  std::string truth = "time,x\n";
  for (int row = 0; row <= 6000; ++row) {
    const double x = std::sin(row / 20.0);
    fixes += fmt::format("{},{}\n", row / 20.0, x + noise(random));
    if (row % 20 == 7) truth += fmt::format("{},{}\n", row / 20.0, x);
  }
  write("fix.csv", fixes);
  write("truth.csv", truth);
  const Result result = on_reference(write("study.toml", R"(rates.step = 20
initial_sigma.x = 1
process_noise.x = 100
sensors.z.noise = 0.02
log.path = "."
[model]
states.x = "m"
process.equations = "x' = 0"
measurements.fix = { sensors.z = "m", equations = "z = x" }
)"));
  EXPECT_NEAR(result.summary.nees->mean, 1, 0.25);
  EXPECT_NEAR(*result.state("x").rmse, 0.02, 0.003);
}

}  // namespace
}  // namespace kfleet::test
