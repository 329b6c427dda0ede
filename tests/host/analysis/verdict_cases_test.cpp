// Studies on which a mean NEES or NIS alone misleads. Their files are in tests/cases/verdicts.

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class VerdictCases : public InFolder {
 protected:
  void SetUp() override { SKIP_IF_SANITIZED(); }

  /// The line with the verdict, of a study that must not pass.
  static std::string condemned(const std::string& study, const Sets& sets = {}) {
    std::vector<std::string> arguments = {"run", study, "--require-consistent", "--out", "out"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    const Reply reply = kfleet(arguments);
    EXPECT_EQ(reply.exit, 3) << reply.errors;
    const std::string rest = reply.out.substr(reply.out.find("Verdict: "));
    return rest.substr(0, rest.find('\n'));
  }

  static std::string log_without_truth(const std::string& study, const std::string& duration) {
    EXPECT_EQ(kfleet({"simulate", study, "--set", "duration=" + duration, "--out", "log"}).exit, 0);
    std::filesystem::remove("log/truth.csv");
    return "log/study.toml";
  }

  static nlohmann::json result() { return summary_in("out"); }
  static std::string first_line() { return result()["diagnosis"].at(0); }

  static int biases_found() {
    int found = 0;
    const auto summary = result();
    for (const auto& state : summary["states"])
      found += state.contains("found") && state["found"] == true ? 1 : 0;
    return found;
  }
};

TEST_F(VerdictCases, BlocksThatCancel) {
  EXPECT_THAT(condemned(verdict_case("blocks-cancel")),
              AllOf(HasSubstr("overconfident"), HasSubstr("NEES of position is 2.0"),
                    HasSubstr("NIS of gnss is 3.3")));
  EXPECT_EQ(result()["nees"]["verdict"], "consistent");
}

TEST_F(VerdictCases, RunsThatDiverge) {
  EXPECT_THAT(condemned(verdict_case("bad-start")),
              HasSubstr("overconfident (198 of 256 runs diverged"));
  EXPECT_THAT(first_line(), HasSubstr("filter.initial_sigma.heading"));
  EXPECT_THAT(condemned(verdict_case("some-diverge")),
              ContainsRegex("overconfident .4. of 1024 runs diverged"));
}

TEST_F(VerdictCases, OneStretchOfTime) {
  EXPECT_THAT(condemned(verdict_case("early-and-late")),
              ContainsRegex("NEES is [12].* from 6 to 11.4 s"));
}

TEST_F(VerdictCases, AMeanError) {
  EXPECT_THAT(condemned(verdict_case("biased-compass")),
              HasSubstr("overconfident (heading is off by 2.5° on average"));
}

TEST_F(VerdictCases, SensorsThatCancelOnALog) {
  EXPECT_THAT(condemned(log_without_truth(planar, "300"),
                        {"filter.sensors={range.noise=0.072, bearing.noise='3 deg'}"}),
              HasSubstr("overconfident (NIS of range is 1.8"));
  EXPECT_EQ(result()["nis"]["verdict"], "consistent");
}

TEST_F(VerdictCases, AGateThatHidesTooLittleNoise) {
  const std::string log = log_without_truth(planar, "300");
  EXPECT_THAT(condemned(log, {"filter={sensors.range.noise=0.07, gate=0.6}"}),
              HasSubstr("58 % gated, 40 % expected"));
  EXPECT_EQ(biases_found(), 0);
  EXPECT_THAT(condemned(log, {"filter={sensors.range.noise=0.085, gate=0.9}"}),
              HasSubstr("15 % gated, 10 % expected"));
  EXPECT_EQ(summary_of(log, {"filter.gate=0.9"})["verdict"], "consistent");
  EXPECT_EQ(biases_found(), 4);
}

TEST_F(VerdictCases, ColouredInnovations) {
  EXPECT_THAT(
      condemned(log_without_truth(verdict_case("drifting-compass"), "3600")),
      ContainsRegex(
          "overconfident .the innovations of heading have a lag-1 correlation of 0.(49|5)"));
}

TEST_F(VerdictCases, OneRunOfAMatchedFilter) {
  int wrong = 0;
  int held = 0;
  for (int seed = 1; seed <= 100; ++seed) {
    const auto summary = summary_of(verdict_case("one-run"), {fmt::format("seed={}", seed)});
    const bool is_condemned = summary["verdict"].get<std::string>().ends_with("confident");
    wrong += is_condemned ? 1 : 0;
    held += summary["nees"]["low"] <= 3 && summary["nees"]["high"] >= 3 ? 1 : 0;
    if (is_condemned) {
      EXPECT_THAT(first_line(), HasSubstr("may be chance"));
    } else {
      EXPECT_THAT(summary["diagnosis"].dump(), Not(ContainsRegex("confident|is off|innovations")));
    }
  }
  EXPECT_LE(wrong, 5);
  EXPECT_GE(held, 90);
}

TEST_F(VerdictCases, TheFirstLineNamesTheCause) {
  condemned(verdict_case("wheel-scale"));
  EXPECT_THAT(first_line(), HasSubstr("filter.sensors.wheels.scale = 0.01"));
  EXPECT_THAT(result()["diagnosis"].dump(), Not(HasSubstr("gnss")));
  condemned(verdict_case("noisy-speed"));
  EXPECT_THAT(first_line(), HasSubstr("the noise of speed is 0.3 m/s and assumed to be 0.1 m/s"));
  EXPECT_THAT(result()["diagnosis"].dump(), Not(HasSubstr("innovations of bearing")));
  condemned(verdict_case("wrong-lever-arm"));
  EXPECT_THAT(first_line(), HasSubstr("filter.parameters.sensor_offset = [0.5, 0]"));
}

TEST_F(VerdictCases, SpuriousObservabilityIsAWarningOnlyWhereItHarms) {
  for (const char* study : {"ins-free", "aided-ins"}) {
    const auto summary = summary_of(study, {"runs=512"});
    EXPECT_GT(summary["observability"]["estimates"]["above_truth"], 0) << study;
    EXPECT_EQ(summary["warnings"].size(), 0) << study;
  }
  condemned("slam-uncertain-start", {"runs=256"});
  EXPECT_THAT(result()["warnings"].dump(), HasSubstr("spurious observability"));
  EXPECT_THAT(first_line(), HasSubstr("filter.first_estimates = true"));
}

TEST_F(VerdictCases, DivergenceByChanceIsNoAlarm) {
  const auto summary = summary_of("attitude", {"runs=2048"});
  EXPECT_GT(summary["diverged"], 0);
  EXPECT_EQ(summary["verdict"], "consistent");
  EXPECT_THAT(summary["diagnosis"].dump(), Not(HasSubstr("diverged")));
}

TEST_F(VerdictCases, AGateThatLocksOut) {
  EXPECT_THAT(condemned(verdict_case("gate-lockout/study")),
              HasSubstr("at the gate: 51 % gated, 1 % expected, from 100 s on"));
  EXPECT_THAT(first_line(), HasSubstr("lies in a part of the log"));
  EXPECT_THAT(condemned(verdict_case("gate-lockout-at-start/study")),
              HasSubstr("43 % gated, 1 % expected, from 0 to"));
  EXPECT_THAT(result()["diagnosis"].dump(),
              AllOf(HasSubstr("cannot tell"), HasSubstr("filter.initial_sigma.heading")));
  EXPECT_EQ(summary_of(verdict_case("gate-lockout-at-start/twin"))["verdict"], "consistent");
}

TEST_F(VerdictCases, WildErrorsOfOneRun) {
  EXPECT_THAT(condemned(verdict_case("wild-errors-inconclusive/study")),
              HasSubstr("overconfident (the run diverged"));
  EXPECT_EQ(result()["nees"]["verdict"], "overconfident");
}

TEST_F(VerdictCases, AnImuThatIsUpsideDownFindsNoBias) {
  condemned(verdict_case("upside-down-bias-found/study"));
  EXPECT_EQ(biases_found(), 0);
  const auto twin = summary_of(verdict_case("upside-down-bias-found/twin"));
  EXPECT_EQ(biases_found(), 6);
  EXPECT_NEAR(twin["states"]["accel_bias_z"]["final_estimate"], 0.115, 0.001);
}

}  // namespace
}  // namespace kfleet::test
