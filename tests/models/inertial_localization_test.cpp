#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

constexpr const char* inertial = "inertial-localization";

TEST(InertialLocalization, FindsItsSixBiasesAndGrowsUnsureInAGap) {
  SKIP_IF_SANITIZED();
  const Result result = run(inertial, {"runs=256"});
  for (const std::string axis : {"x", "y", "z"}) {
    EXPECT_TRUE(result.state("accel_bias_" + axis).found.value()) << axis;
    EXPECT_TRUE(result.state("gyro_bias_" + axis).found.value()) << axis;
    EXPECT_NEAR(result.state("accel_bias_" + axis).final_estimate / (0.012 * 9.80665), 1, 0.05);
    EXPECT_NEAR(result.state("gyro_bias_" + axis).final_estimate / (1.5 * degree), 1, 0.02);
  }
  for (const double gap : {38, 98, 178}) {
    EXPECT_GT(result.variance("x", gap + 3.9) + result.variance("y", gap + 3.9),
              10 * (result.variance("x", gap - 0.1) + result.variance("y", gap - 0.1)));
  }
}

TEST(InertialLocalization, OnlyTheConstraintsHoldTheVerticalVelocity) {
  const Sets sets = {"runs=8", "duration=20"};
  const Result without = run(inertial, sets + Sets{"filter.constraints=false"});
  EXPECT_FALSE(without.state("accel_bias_z").found.value());
  EXPECT_GT(without.state("vz").final_sigma, 1);
  EXPECT_LT(run(inertial, sets).state("vz").final_sigma, 0.05);
}

TEST(InertialLocalization, IsConsistentWhileTiltedAndRotatingAboutAllAxes) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=512", "duration=60", "filter.constraints=false",
                     "path.sway=['10 deg', '8 deg', '15 deg']"};
  EXPECT_EQ(run(inertial, sets).summary.verdict, Verdict::consistent);
}

TEST(InertialLocalization, WhatTheFilterDoesNotModelMakesItOverconfident) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=256", "duration=60"};
  EXPECT_EQ(run(inertial, sets).summary.verdict, Verdict::consistent);
  for (const char* flaw : {"sensors.gyro.scale=3 %", "sensors.gyro.misalignment=3 deg",
                           "path.slip=0.05", "filter.parameters.sensor_offset=[0.8, 0, 0.5]"}) {
    EXPECT_EQ(run(inertial, sets + Sets{flaw}).summary.verdict, Verdict::overconfident) << flaw;
  }
}

TEST(InertialLocalization, TheScannerSeesFromTheTrueElevation) {
  const Sets sets = {"runs=64", "duration=10", "filter.constraints=false",
                     "path={sway='15 deg', height=3}"};
  EXPECT_EQ(run(inertial, sets).summary.verdict, Verdict::overconfident);
  EXPECT_LT(run(inertial, sets + Sets{"filter.elevation=3"}).summary.nees->mean, 20);
}

TEST(InertialLocalization, OfflineCalibrationDivergesWhereOnlineDoesNot) {
  SKIP_IF_SANITIZED();
  const Summary online = run("calibration-online", {"runs=256"}).summary;
  const Summary offline = run("calibration-offline", {"runs=256"}).summary;
  EXPECT_EQ(online.verdict, Verdict::consistent);
  EXPECT_FALSE(online.median_divergence);
  EXPECT_EQ(offline.verdict, Verdict::overconfident);
  EXPECT_EQ(offline.nees->dof, 8);
  EXPECT_TRUE(offline.median_divergence);
  EXPECT_GT(offline.unmatched, 10 * online.unmatched);
  EXPECT_GT(offline.position_rmse.value(), 100 * online.position_rmse.value());
}

// The trend of Table 1 in Perera 2006.
TEST(InertialLocalization, OfflineCalibrationDivergesTheSoonerTheFasterTheBiasesWalk) {
  SKIP_IF_SANITIZED();
  const auto with_walks = [](double accel, double gyro) {
    return run("calibration-offline", {"runs=64", fmt::format("sensors.accel.bias_walk={}", accel),
                                       fmt::format("sensors.gyro.bias_walk={}", gyro)})
        .summary;
  };
  EXPECT_EQ(with_walks(0, 0).diverged, 0);
  for (const auto& [accel, gyro] : {std::pair(5e-4, 0.0), std::pair(0.0, 4e-4)}) {
    double before = 200;
    for (const double factor : {1, 2, 4}) {
      const double time = with_walks(factor * accel, factor * gyro).median_divergence.value();
      EXPECT_LT(time, before) << factor;
      before = time;
    }
  }
}

}  // namespace
}  // namespace kfleet::test
