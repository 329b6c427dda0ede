// Recordings that are right only by their format's own rules. A twin has the same readings, stored
// or declared so that no such rule is needed.

#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class FormatCases : public InFolder {
 protected:
  FormatCases() { use_the_tests_cache(); }

  static Result replayed(const std::string& name, const Sets& sets = {}) {
    return run(plan_of(case_of("formats/" + name), sets), reference_backend());
  }

  static Result expect_its_twin(const std::string& folder, const std::string& study = "study",
                                const std::string& twin = "twin") {
    Result found = replayed(folder + "/" + study);
    const Result wanted = replayed(folder + "/" + twin);
    EXPECT_NEAR(found.summary.nis->mean, wanted.summary.nis->mean, 1e-4) << folder;
    for (const StateSummary& state : wanted.summary.states)
      EXPECT_NEAR(found.state(state.info.name).final_estimate, state.final_estimate,
                  0.01 * state.final_sigma)
          << folder << " " << state.info.name;
    return found;
  }

  static std::string file(const std::string& name) {
    return KFLEET_SOURCE_DIR "/tests/cases/formats/" + name;
  }
};

TEST_F(FormatCases, Px4SensorsAreTurnedByTheBoardsRotation) {
  const Result found = expect_its_twin("px4-board-rotation");
  EXPECT_NEAR(found.state("attitude_x").final_estimate / degree, 21.14, 0.01);
  EXPECT_NEAR(found.state("attitude_y").final_estimate / degree, 6.619, 0.001);
}

TEST_F(FormatCases, APx4ImuSampleIsOfThePeriodBeforeItsStamp) {
  const Result found = replayed("px4-imu-lag/study");
  EXPECT_NEAR(*found.summary.attitude_rmse / degree, 0.06652, 1e-4);
  EXPECT_NEAR(found.summary.nees->mean, 2.68, 0.01);
}

TEST_F(FormatCases, Px4MessagesAreKnownUnderEachOfTheirNames) {
  EXPECT_NEAR(*expect_its_twin("px4-other-names").summary.position_rmse, 0.4856, 5e-4);
  EXPECT_NEAR(
      *expect_its_twin("px4-other-names", "mocap", "mocap-twin").summary.attitude_rmse / degree,
      0.221, 0.001);
}

TEST_F(FormatCases, WhatIsMarkedAsNotValidIsMissing) {
  EXPECT_NEAR(*expect_its_twin("px4-validity-flags").summary.position_rmse, 0.5209, 5e-4);
  EXPECT_NEAR(*expect_its_twin("px4-validity-flags", "truth", "truth-twin").summary.position_rmse,
              0.4686, 5e-4);
  for (const char* study : {"study", "px4"})
    EXPECT_NEAR(*expect_its_twin("range-beyond-limits", study).summary.states[0].rmse, 0.005661,
                1e-5);
  EXPECT_NEAR(*expect_its_twin("nmea-estimated-fix").summary.position_rmse, 1.283, 0.001);
}

TEST_F(FormatCases, GpsTimeLosesItsLeapSecondsOnce) {
  EXPECT_NEAR(expect_its_twin("rtklib-clock-twice").state("x").final_estimate, -12.57, 0.01);
}

TEST_F(FormatCases, HeightsAboveTheGeoidAreNotMixedWithOthers) {
  EXPECT_THAT(
      refusal_of([] { replayed("rtklib-geoid-height/study"); }),
      AllOf(HasSubstr("fixes.pos"), HasSubstr("above the geoid"), HasSubstr("log.gnss.geoid")));
  const double twin = *replayed("rtklib-geoid-height/twin").summary.position_rmse;
  EXPECT_NEAR(twin, 1.646, 0.001);
  EXPECT_NEAR(*replayed("rtklib-geoid-height/study", {"log.gnss.geoid=48"}).summary.position_rmse,
              twin, 0.01);
}

TEST_F(FormatCases, APickledArrayIsRefusedWithItsField) {
  for (const Reply& reply : {kfleet({"inspect", file("numpy-text-column/gyro.npy")}),
                             kfleet({"run", file("numpy-text-column/study.toml")})}) {
    EXPECT_EQ(reply.exit, 2);
    EXPECT_THAT(reply.errors, AllOf(HasSubstr("pickled"), HasSubstr("'mode'")));
  }
  EXPECT_NEAR(replayed("numpy-text-column/twin").summary.nis->mean, 0.88306, 1e-5);
}

TEST_F(FormatCases, AStructMayHaveTwoRatesAndABagsFolderOtherFiles) {
  for (const char* folder : {"matlab-two-rates", "bag-with-a-copy"})
    EXPECT_NEAR(expect_its_twin(folder).summary.nis->mean, 0.88306, 1e-5);
  EXPECT_THAT(kfleet({"inspect", file("matlab-two-rates/run.mat")}).out, HasSubstr("t_heading"));
}

TEST_F(FormatCases, AVelocityIsTakenInTheAxesOfItsEquationsAndThatIsShown) {
  const Reply reply =
      kfleet({"run", case_of("models/body-twist/study"), "--backend", "reference", "--out", "out"});
  const auto states = summary_in("out")["states"];
  EXPECT_NEAR(states["position_x"]["final_estimate"], 9.03, 0.02);
  EXPECT_NEAR(states["position_y"]["final_estimate"], 14.13, 0.02);
  for (const std::string& text : {reply.out, read("out/study.toml")})
    EXPECT_THAT(text,
                HasSubstr("twist.twist.linear.x, twist.twist.linear.y in m/s; forward-left-up"));
}

}  // namespace
}  // namespace kfleet::test
