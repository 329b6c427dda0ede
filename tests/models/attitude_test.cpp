#include <fmt/ranges.h>

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

double attitude_error(const Result& result, double time) {
  return std::hypot(result.rms_error("attitude_x", time), result.rms_error("attitude_y", time),
                    result.rms_error("attitude_z", time));
}

TEST(Attitude, FeedforwardDriftsWhereFeedbackDoesNot) {
  SKIP_IF_SANITIZED();
  const Result feedback = run("attitude", {"runs=1024"});
  const Result feedforward = run("attitude-feedforward", {"runs=1024"});
  EXPECT_NEAR(attitude_error(feedforward, 5) / attitude_error(feedback, 5), 1, 0.02);
  EXPECT_LT(attitude_error(feedback, 300), attitude_error(feedback, 100));
  EXPECT_GT(attitude_error(feedforward, 300), 2 * attitude_error(feedforward, 100));
  EXPECT_EQ(feedback.summary.verdict, Verdict::consistent);
  EXPECT_EQ(feedforward.summary.verdict, Verdict::overconfident);
}

TEST(Attitude, BeatsTheIntegratedGyroAndTheRawSensor) {
  const Sets sets = {"runs=16", "duration=60"};
  const double filtered = run("attitude", sets).summary.attitude_rmse.value();
  const double raw = std::sqrt(3) * 3 * degree;
  EXPECT_LT(filtered, raw / 2);
  EXPECT_LT(filtered,
            run("attitude", sets + Sets{"filter.aids=[]"}).summary.attitude_rmse.value() / 5);
}

TEST(Attitude, AnyTwoDirectionsHoldItAndOneLeavesATurnAboutItself) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=1024", "duration=60"};
  for (const char* aids : {"[sun, gravity]", "[sun, magnetometer]", "[gravity, magnetometer]"}) {
    const Result result = run("attitude", sets + Sets{fmt::format("filter.aids={}", aids)});
    EXPECT_EQ(result.summary.verdict, Verdict::consistent) << aids;
    EXPECT_LT(attitude_error(result, 60), degree) << aids;
  }
  const Result one = run("attitude", sets + Sets{"filter.aids=[gravity]"});
  EXPECT_LT(one.rms_error("attitude_x", 60), 0.5 * degree);
  EXPECT_GE(one.variance("attitude_z", 60), std::pow(3 * degree, 2));
}

TEST(Attitude, FollowsABodyThatTumblesThroughEveryAttitude) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=1024", "duration=60", "path.sway=['200 deg', '200 deg', '200 deg']"};
  EXPECT_EQ(run("attitude", sets).summary.verdict, Verdict::consistent);
  EXPECT_EQ(run("attitude", sets + Sets{"precision=f32"}).summary.verdict, Verdict::consistent);
}

TEST(Attitude, RefusesADirectionOfNoLength) {
  EXPECT_THAT(refusal_of([] {
                plan_of("attitude", {"filter.aids=[sun]", "environment.sun=[0, 0, 0]"});
              }),
              HasSubstr("environment.sun = [0, 0, 0]: expected a vector with a direction"));
}

class AttitudeLog : public InFolder {
 protected:
  AttitudeLog() { kfleet({"simulate", "attitude", "--set", "duration=20", "--out", "log"}); }

  static void negate_every_other_quaternion(const std::string& file) {
    Warnings warnings;
    const Table table = read_table(file, {{{"time"}, {"qw"}, {"qx"}, {"qy"}, {"qz"}}}, warnings);
    std::string text = "time,qw,qx,qy,qz\n";
    for (std::size_t row = 0; row < table.rows(); ++row) {
      text += format_time(table.times[row]);
      for (const char* name : {"qw", "qx", "qy", "qz"}) {
        text += fmt::format(",{}", (row % 2 == 0 ? -1 : 1) * table.at(name, row));
      }
      text += "\n";
    }
    write(file, text);
  }
};

TEST_F(AttitudeLog, GivesTheSameResultForQAndMinusQ) {
  const Result before = run("log/study.toml");
  negate_every_other_quaternion("log/attitude.csv");
  negate_every_other_quaternion("log/truth.csv");
  Numbers start = by_name(study_of("log/study.toml")).numbers("filter.initial_state.attitude");
  for (double& part : start) part = -part;
  const Result after = run(
      "log/study.toml", {fmt::format("filter.initial_state.attitude=[{}]", fmt::join(start, ","))});
  EXPECT_EQ(after.trace[0], -before.trace[0]);
  EXPECT_NEAR(after.summary.attitude_rmse.value(), before.summary.attitude_rmse.value(), 1e-14);
  EXPECT_EQ(after.summary.nis->mean, before.summary.nis->mean);
  EXPECT_EQ(after.state("gyro_bias_y").final_estimate, before.state("gyro_bias_y").final_estimate);
}

TEST_F(AttitudeLog, RefusesAReadingThatIsNoRotation) {
  replace_line("log/attitude.csv", 4, "3,0,0,0,0");
  EXPECT_THAT(refusal_of([] { plan_of("log/study.toml"); }),
              HasSubstr("attitude.csv:4: found a quaternion of length 0"));
}

}  // namespace
}  // namespace kfleet::test
