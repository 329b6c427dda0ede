// What the diagnosis, the budget and a tuning tell a user to do must not mislead.

#include "tests/support/forms.hpp"
#include "tests/support/recordings.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Advice : public InFolder {
 protected:
  void SetUp() override { SKIP_IF_SANITIZED(); }

  static std::string first_line(const std::string& study, const Sets& sets = {}) {
    return summary_of(study, sets)["diagnosis"].at(0);
  }

  static nlohmann::json budget_of(const std::string& study, const Sets& sets = {}) {
    std::vector<std::string> arguments = {"budget", study, "--out", "out"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    EXPECT_EQ(kfleet(arguments).exit, 0);
    return summary_in("out");
  }
};

TEST_F(Advice, WhereTheBudgetAndItsRunsDisagreeTheRunsDecide) {
  for (const auto& [name, error] :
       {std::pair{"answers/budget-gate", 5.8}, {"answers/budget-delay", 0.474}}) {
    const auto required = budget_of(case_of(name))["requirements"]["position"];
    EXPECT_EQ(required["met"], false);
    EXPECT_EQ(required["by"], "runs");
    EXPECT_NEAR(required["found"], error, 0.05 * error);
  }
  const auto linear =
      budget_of(case_of("answers/budget-gate"), {"filter.gate=1"})["requirements"]["position"];
  EXPECT_EQ(linear["met"], true);
  EXPECT_EQ(linear["by"], "budget");
}

TEST_F(Advice, ALimitThatIsFoundByRunsMeetsTheRequirementInOtherRuns) {
  const std::string study = case_of("answers/budget-delay");
  const auto limit = budget_of(study)["limits"]["sensors.seen.noise"];
  std::filesystem::remove_all("out");
  const auto summary = summary_of(study, {"seed=99", "analysis.find_cause=false",
                                          "sensors.seen.noise=" + limit["value"].dump()});
  EXPECT_NEAR(summary["position_rmse"], 0.4, 0.012);
}

TEST_F(Advice, ErrorsOfSecondOrderCanFailARequirement) {
  const auto required = budget_of("inertial-localization",
                                  {"filter.sensors.range.noise=0.0333",
                                   "budget.require.attitude=0.4 deg"})["requirements"]["attitude"];
  EXPECT_EQ(required["met"], false);
  EXPECT_NEAR(required["found"], 0.447 * degree, 0.01 * degree);
}

TEST_F(Advice, ARunThatTurnsNanNamesItsEquation) {
  EXPECT_THAT(first_line(case_of("models/nan-at-start/arc")),
              AllOf(HasSubstr("`arc = "), HasSubstr("divides by 0")));
  EXPECT_THAT(first_line(case_of("models/nan-at-start/drag")),
              AllOf(HasSubstr("`pace = "), HasSubstr("derivative")));
}

TEST_F(Advice, SigmaPointsThatF32CannotTellApartAreNamed) {
  const std::string study = case_of("models/small-alpha-f32/study");
  EXPECT_THAT(first_line(study, {"precision=f32"}),
              AllOf(HasSubstr("f32"), HasSubstr("filter.unscented.alpha")));
  EXPECT_EQ(summary_of(study, {"precision=f32", "filter.unscented.alpha=1"})["verdict"],
            "consistent");
}

TEST_F(Advice, CheckTakesStatesOfAnyScale) {
  for (const char* name : {"models/check-tiny-states/study", "models/check-tiny-states/rescaled"}) {
    const Reply reply = kfleet({"check", case_of(name)});
    EXPECT_EQ(reply.exit, 0) << reply.out;
    EXPECT_THAT(reply.out, HasSubstr("f32 cannot hold"));
  }
}

TEST_F(Advice, ThePolesAreLikeAnyOtherPlace) {
  for (const char* origin : {"path.origin=[90, 0, 0]", "path.origin=[-89.999, 40, 0]"}) {
    const auto summary = summary_of("gnss-ins", {"runs=512", "duration=60", origin});
    EXPECT_EQ(summary["verdict"], "consistent");
    EXPECT_NEAR(summary["nees"]["mean"], 15, 0.6);
  }
}

TEST_F(Advice, TooMuchNoiseIsNotOverconfidentForItsWhiteness) {
  const auto summary = summary_of("heading", {"filter.sensors.heading.noise=30 deg", "runs=1"});
  EXPECT_EQ(summary["verdict"], "underconfident");
}

TEST_F(Advice, AShortLogIsToldHowMuchMoreWouldSettleIt) {
  const Reply reply = kfleet({"run", case_of("formats/matlab-two-rates/twin"), "--out", "out"});
  EXPECT_THAT(reply.out, AllOf(HasSubstr("No check fails"), HasSubstr("times as long a log"),
                               Not(HasSubstr("runs failed"))));
}

TEST_F(Advice, ABiasIsNotJudgedWhereAnotherCheckFails) {
  const Reply reply =
      kfleet({"run", "heading", "--set", "filter.sensors.heading.noise=2 deg", "--out", "out"});
  EXPECT_THAT(reply.out, AllOf(HasSubstr("not judged"), Not(HasSubstr("not found"))));
}

TEST_F(Advice, AnUnknownKeyIsNotSentToACommandThatFailsOnIt) {
  EXPECT_THAT(kfleet({"run", case_of("answers/fast-lag"), "--set", "rates.prob=1"}).errors,
              AllOf(HasSubstr("rates.probe"), Not(HasSubstr("kfleet init"))));
}

TEST_F(Advice, TheOnlyTableHasNoClockToBeOffFrom) {
  EXPECT_THAT(summary_of(case_of("models/wide-prior/study"), {"filter.covariance=plain"}).dump(),
              Not(HasSubstr("time_offset")));
}

TEST_F(Advice, AFirstHeadingAMountingAndAClockAreToldApart) {
  ASSERT_EQ(kfleet({"simulate", "gnss-ins", "--set", "duration=90", "--out", "log"}).exit, 0);
  const std::map<std::string, std::string> faults = {
      {"filter.initial_state.attitude", "[1, 0, 0, 0]"},
      {"log.imu.mounting", R"([0, 0, "90 deg"])"},
      {"log.gnss.time_offset", "0.2"}};
  for (const auto& [key, value] : faults) {
    const auto cause =
        summary_of("log/study.toml", {fmt::format("{}={}", key, value)})["causes"].at(0);
    EXPECT_EQ(cause["key"], key);
    const auto mended = summary_of("log/study.toml",
                                   {fmt::format("{}={}", key, cause["value"].get<std::string>())});
    EXPECT_LT(mended["nis"]["mean"], 6.6) << key;
  }
}

class AdviceOnARealLog : public WithRecordings {};

TEST_F(AdviceOnARealLog, AnImuOnItsSideIsNoClockThatIsOff) {
  SKIP_IF_SANITIZED();
  const std::string study =
      write("study.toml", kfleet({"inspect", data("formats/husky-bz2.bag"), "--study"}).out);
  const auto summary = summary_of(study);
  EXPECT_THAT(summary["warnings"].dump(), HasSubstr("log.imu.mounting"));
  EXPECT_THAT(summary["diagnosis"][0], HasSubstr("first heading"));
  for (const char* set : {"seed=1", R"(log.imu.mounting=["90 deg", 0, "-90 deg"])"}) {
    EXPECT_THAT(summary_of(study, {set}).dump(), Not(HasSubstr("time_offset")));
    ASSERT_EQ(kfleet({"tune", study, "--set", set, "--out", "tuned"}).exit, 0);
    EXPECT_THAT(read("tuned/tuned.toml"), Not(HasSubstr("time_offset")));
  }
}

}  // namespace
}  // namespace kfleet::test
