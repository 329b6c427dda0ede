// The world in three dimensions, and what an IMU reads of it.

#include <fmt/ranges.h>

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

const Sets rough_ground = {"path={hill_height=2, hill_spacing=40, slip=0.02, sway='5 deg'}"};

class Imu : public InFolder {
 protected:
  static Scenario scenario_of(const std::string& model, const Sets& sets) {
    const Study study = study_of(model, sets);
    const Description description = study.description();
    Warnings warnings;
    return simulated_scenario(study, description, warnings);
  }

  /// The INS integrates readings without errors, and still assumes the default noise.
  static void expect_integration_well_under_noise(const std::string& model, const Sets& sets) {
    const Sets blind =
        Sets{"runs=1", "duration=30", "initial_sigma={position=0, velocity=0, attitude=0}"} + sets;
    const Result noisy = run(model, blind);
    const Result exact =
        run(model, blind + Sets{"sensors.accel.noise=0", "sensors.gyro.noise=0",
                                "filter.sensors.accel.noise=1", "filter.sensors.gyro.noise=1"});
    for (const StateSummary& state : noisy.summary.states) {
      EXPECT_LT(exact.rms_error(state.info.name, 30), 0.05 * state.final_sigma)
          << state.info.name << " with " << sets.back();
    }
  }
};

TEST_F(Imu, OnACircleReadsTheClosedForm) {
  const Sets sets = {"duration=0.02", "path={shape='circle', radius=8, speed=4}"};
  EXPECT_THAT(scenario_of("inertial-localization", sets).readings[0].values,
              Pointwise(DoubleNear(1e-5), Numbers{0, 2, 9.80665, 0, 0, 0.5}));
  const Sets distorted = {
      "sensors.accel={scale=[0, 0.1, 0], misalignment=[0.01, 0.02, 0, 0, 0, 0.03]}"};
  EXPECT_THAT(scenario_of("inertial-localization", sets + distorted).readings[0].values,
              Pointwise(DoubleNear(2e-5), Numbers{0.02 + 0.196133, 2.2, 9.86665, 0, 0, 0.5}));
}

TEST_F(Imu, OnALeverArmFeelsItsOwnCircle) {
  const Scenario scenario = scenario_of(
      "aided-ins", {"duration=0.1",
                    "path={shape='circle', radius=8, speed=4, rest=0, speed_up=0, hill_height=0}"});
  const Numbers& imu = scenario.readings[0].values;
  EXPECT_THAT(Numbers(imu.begin(), imu.begin() + 6),
              Pointwise(DoubleNear(1e-5), Numbers{-0.25 * 1.5, 0.25 * 7.8, 9.80665, 0, 0, 0.5}));
  EXPECT_THAT(scenario.readings[2].values, Pointwise(DoubleNear(1e-9), Numbers{3.6, 4.4, 0}));
}

TEST_F(Imu, OnHillsTheWheelsStayOnTheGround) {
  const Scenario scenario =
      scenario_of("inertial-localization", {"duration=1", "path={hill_height=2, hill_spacing=40}"});
  double steepest = 0;
  for (int second = 0; second < 40; ++second) {
    const Kinematics now = scenario.truth->at(second);
    const Eigen::Vector3d moved =
        (scenario.truth->at(second + 1e-4).position - scenario.truth->at(second - 1e-4).position) /
        2e-4;
    EXPECT_LT((moved - now.velocity).norm(), 1e-6);
    EXPECT_LT(now.body_velocity().tail<2>().norm(), 1e-12);
    steepest = std::max(steepest, std::abs(now.roll_pitch_yaw().y()));
  }
  EXPECT_GT(steepest, 5 * degree);
}

TEST_F(Imu, TheIntegrationErrorIsWellUnderTheNoiseOnEveryPath) {
  SKIP_IF_SANITIZED();
  std::string tum;
  const Scenario recorded = scenario_of("inertial-localization", rough_ground + Sets{"duration=1"});
  for (int k = 0; k <= 300; ++k) {
    const Kinematics pose = recorded.truth->at(0.1 * k);
    tum += fmt::format("{} {} {}\n", 0.1 * k, fmt::join(pose.position, " "),
                       fmt::join(pose.world_from_body.coeffs(), " "));
  }
  const Sets paths = {"path.waypoints=[[0, 0], [30, 5], [20, 30], [-5, 9], [0, 0]]",
                      "path.file=" + write("path.tum", tum)};
  for (const char* shape : {"circle", "ellipse", "figure-eight", "straight", "waypoints", "file"}) {
    const Sets path =
        rough_ground + paths + Sets{"path.speed=4", fmt::format("path.shape={}", shape)};
    expect_integration_well_under_noise(
        "aided-ins", Sets{"filter={aids=[], alignment_time=0}", "path.rest=1"} + path);
    expect_integration_well_under_noise("inertial-localization",
                                        Sets{"filter.constraints=false", "landmarks.count=0",
                                             "sensors.accel={bias=0, bias_sigma=0, bias_walk=0}",
                                             "sensors.gyro={bias=0, bias_sigma=0, bias_walk=0}"} +
                                            path);
  }
}

class ImuAtRate : public testing::TestWithParam<double> {
 protected:
  static void expect_variance(const Result& result, const std::string& state, double variance,
                              double discretization = 1e-6) {
    EXPECT_NEAR(result.variance(state, 4) / variance, 1, discretization) << state;
    EXPECT_NEAR(result.rms_error(state, 4) / std::sqrt(variance), 1, 4 / std::sqrt(2 * 1024))
        << state;
  }
};

TEST_P(ImuAtRate, DensitiesGiveTheSameDrift) {
  const Result result = run(
      "ins-free", {"runs=1024", "duration=4", fmt::format("rates.imu={}", GetParam()),
                   "filter.alignment_time=0", "initial_sigma={position=0, velocity=0, attitude=0}",
                   "sensors.accel.noise_density=0.01", "sensors.gyro.noise_density=1e-4"});
  expect_variance(result, "attitude_z", 1e-8 * 4);
  expect_variance(result, "vz", 1e-4 * 4);
  expect_variance(result, "z", 1e-4 * 64 / 3, 1e-3);
  expect_variance(result, "vx", 1e-4 * 4 + std::pow(9.80665e-4, 2) * 64 / 3, 1e-3);
}

TEST_P(ImuAtRate, WalksAndAMeasurementsDensityMeanTheSame) {
  const Sets sets = {"runs=1024", "duration=4",
                     fmt::format("rates={{gyro={0}, attitude={0}}}", GetParam())};
  const Result walking =
      run("attitude",
          sets + Sets{"filter.aids=[]",
                      "sensors.gyro={bias_sigma=0, bias_walk=1e-3, bias_time=[inf, 2, inf]}"});
  expect_variance(walking, "gyro_bias_x", 1e-6 * 4);
  expect_variance(walking, "gyro_bias_y", 1e-6 * (1 - std::exp(-4.0)));

  const Result averaging =
      run("attitude", sets + Sets{"initial_sigma.attitude=0.01",
                                  "sensors.gyro={noise=0, bias_sigma=0, bias_walk=0}",
                                  "sensors.attitude.noise_density=0.002"});
  expect_variance(averaging, "attitude_x", 1 / (1 / 1e-4 + 4 / 4e-6), 1e-3);
}

INSTANTIATE_TEST_SUITE_P(Noise, ImuAtRate, testing::Values(20, 100));

}  // namespace
}  // namespace kfleet::test
