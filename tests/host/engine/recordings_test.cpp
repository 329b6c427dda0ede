#include "tests/support/recordings.hpp"

#include "host/engine/run/compare.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

class Recordings : public WithRecordings {
 protected:
  static void expect_eurocs_gyro_bias(const Result& result) {
    EXPECT_NEAR(result.state("gyro_bias_x").final_estimate, -0.0022, 0.001);
    EXPECT_NEAR(result.state("gyro_bias_y").final_estimate, 0.0208, 0.001);
    EXPECT_NEAR(result.state("gyro_bias_z").final_estimate, 0.0758, 0.001);
  }

  /// The position RMSE with one sample at each odometry row, in place of ten a second.
  static double mrclam_rmse_at_odometry_rows(const Sets& sets) {
    const Result result = run(study("mrclam"), sets + Sets{"rates.score=1000"});
    const Timeline& timeline = result.plan->timeline;
    std::set<std::uint32_t> rows;
    double sum = 0;
    for (std::size_t e = 0; e < timeline.events.size(); ++e) {
      if (timeline.events[e].kind != Event::predict ||
          !rows.insert(timeline.events[e].sample).second)
        continue;
      const auto epoch =
          std::ranges::lower_bound(timeline.epochs, timeline.event_times[e], {}, &Epoch::time) -
          timeline.epochs.begin();
      sum += std::pow(result.steps.rms_error(0, epoch).value(), 2) +
             std::pow(result.steps.rms_error(1, epoch).value(), 2);
    }
    return std::sqrt(sum / static_cast<double>(rows.size()));
  }
};

// The odometry is sparse just where robot 3 sees no landmark, so a sample at each of its rows gives
// less than a sample every 0.1 s. A separate dense EKF has 0.1518 and 0.1608 m.
TEST_F(Recordings, MrclamRobot3) {
  SKIP_IF_SANITIZED();
  const Summary summary = run(study("mrclam")).summary;
  EXPECT_NEAR(summary.position_rmse.value(), 0.1608, 0.0005);
  EXPECT_LE(mrclam_rmse_at_odometry_rows({}), 0.160);
  EXPECT_EQ(summary.gated, 14);
  EXPECT_GT(summary.unmatched, 1000);
  EXPECT_EQ(summary.nees->dof, 3);
}

TEST_F(Recordings, MrclamRobot2) {
  const Summary summary = run(study("mrclam"), {"log.robot=2"}).summary;
  EXPECT_LE(summary.position_rmse.value(), 0.215);
  EXPECT_GT(
      run(study("mrclam"), {"log.robot=2", "filter.estimate_biases=false"}).summary.position_rmse,
      summary.position_rmse);
}

TEST_F(Recordings, MrclamKeepsItsValuesSinceTheLikeliestAreWorse) {
  SKIP_IF_SANITIZED();
  ASSERT_EQ(kfleet({"tune", study("mrclam"), "--out", "out"}).exit, 0);
  const auto tune = summary_in("out")["tune"];
  EXPECT_EQ(tune["after"]["position_rmse"], tune["before"]["position_rmse"]);
  EXPECT_THAT(summary_in("out")["warnings"].dump(),
              testing::AllOf(testing::HasSubstr("keeps the study's values"),
                             testing::HasSubstr("range have a lag-1 correlation of 0.8"),
                             testing::HasSubstr("would serve better")));
  std::filesystem::copy("out/tuned.toml", "tuned.toml");
  EXPECT_THAT(summary_of("tuned.toml")["warnings"].dump(),
              testing::Not(testing::HasSubstr("no effect")));
}

TEST_F(Recordings, MrclamTunedByItsTruthHasARightNeesAndIsMoreAccurate) {
  SKIP_IF_SANITIZED();
  ASSERT_EQ(
      kfleet({"tune", study("mrclam"), "--set", "tune.method=consistency", "--out", "tuned"}).exit,
      0);
  EXPECT_THAT(summary_in("tuned")["warnings"].dump(), testing::Not(testing::HasSubstr("worse")));
  const auto whole = summary_of("tuned/tuned.toml");
  EXPECT_GE(whole["nees"]["mean"], 2);
  EXPECT_LE(whole["nees"]["mean"], 4.5);
  EXPECT_LE(whole["position_rmse"], 0.161);
}

TEST_F(Recordings, NoiseFilesGiveTheirFourValues) {
  const Numbers of_euroc = {1.6968e-4, 1.9393e-5, 2e-3, 3e-3};
  const Numbers of_kalibr = {0.00020544166, 1.110622e-5, 0.00207649074, 0.00041327852};
  for (const std::string name :
       {"euroc-sensor", "opencv-header", "kalibr-input", "kalibr-output"}) {
    const Study found =
        study_of("inertial-slam",
                 {"sensors.noise_file=" KFLEET_RECORDINGS "/data/imu-noise/" + name + ".yaml"});
    Numbers values;
    for (const std::string key :
         {"gyro.noise_density", "gyro.bias_walk", "accel.noise_density", "accel.bias_walk"})
      values.push_back(by_name(found).numbers("filter.sensors." + key)[2]);
    EXPECT_EQ(values, name.starts_with("kalibr") ? of_kalibr : of_euroc) << name;
  }
}

TEST_F(Recordings, FilesLoadAsTheyWereFound) {
  const auto replay = [](const std::string& name, const Sets& sets) {
    const std::string file = KFLEET_RECORDINGS "/data/as-found/" + name;
    return summary_of(
        "attitude",
        Sets{"filter.aids=[gravity]", "log.gyro.file=" + file, "log.gravity.file=" + file} + sets);
  };
  const auto resaved = replay("imu-resaved-by-spreadsheet.csv",
                              {"log.gyro.columns.gyro=w_RS_S", "log.gravity.columns.gravity=a_RS_S",
                               "filter.initial_state.attitude=[1, 0, 0, 0]"});
  EXPECT_NEAR(resaved["duration"], 1.995, 1e-9);
  EXPECT_THAT(
      resaved["warnings"].dump(),
      testing::AllOf(testing::HasSubstr("csv:403: found no reading"),
                     testing::HasSubstr("5 rows after the last whole one, up to line 408")));

  const auto two_rows =
      replay("semicolons-two-header-rows.csv",
             {"log.gyro.columns.gyro=IMU Gyroscope", "log.gravity.columns.gravity=IMU Acceleration",
              "log.truth.columns.attitude=Vicon Orientation",
              "log.truth.file=" KFLEET_RECORDINGS "/data/as-found/semicolons-two-header-rows.csv"});
  EXPECT_EQ(two_rows["measurements"]["used"], 400);
  EXPECT_LT(two_rows["attitude_rmse"], 3 * degree);
}

TEST_F(Recordings, EurocGivesTheGyroBias) {
  SKIP_IF_SANITIZED();
  const Result result = run(study("euroc-attitude"));
  expect_eurocs_gyro_bias(result);
  EXPECT_LT(result.summary.attitude_rmse.value(), 1.2 * degree);
}

TEST_F(Recordings, OnTheHighwayTheAidsBeatTheFreeIns) {
  const double aided = run(study("highway")).summary.position_rmse.value();
  EXPECT_LT(aided, 15);
  EXPECT_GT(run(study("highway"), {"filter.aids=[]"}).summary.position_rmse.value(), 5 * aided);
}

TEST_F(Recordings, VictoriaParkIsMappedAndBetterWithBiasStates) {
  SKIP_IF_SANITIZED();
  const Summary summary = run(study("victoria-park")).summary;
  EXPECT_TRUE(summary.fit);
  EXPECT_LT(summary.position_rmse.value(), 3.5);
  EXPECT_GT(run(study("victoria-park"), {"filter.estimate_biases=false"}).summary.position_rmse,
            summary.position_rmse);
}

TEST_F(Recordings, EurocIsMappedWithItsGyroBias) {
  SKIP_IF_SANITIZED();
  const Result result = run(study("euroc-slam"));
  EXPECT_LT(result.summary.position_rmse.value(), 0.06);
  expect_eurocs_gyro_bias(result);
}

TEST_F(Recordings, AgreeWithTheReference) {
  SKIP_IF_SANITIZED();
  for (const char* name : {"mrclam", "euroc-attitude", "highway", "victoria-park", "euroc-slam"}) {
    const Plan plan = plan_of(study(name), {"duration=20"});
    const auto on = [&](const Backend& backend) {
      return Launcher(plan, backend, Precision::f64).run({}, {});
    };
    EXPECT_LT(largest_difference(plan, on(best_cpu(plan)), on(reference_backend())), 1e-5) << name;
  }
}

TEST_F(Recordings, NoneIsSuspectedOfBeingMisread) {
  SKIP_IF_SANITIZED();
  for (const char* name : {"mrclam", "victoria-park", "euroc-attitude", "euroc-slam", "highway"}) {
    Warnings warnings;
    EXPECT_THAT(make_plan(study_of(study(name)), warnings).scenario.misreadings, testing::IsEmpty())
        << name;
    for (const std::string& warning : warnings.all())
      EXPECT_THAT(warning, testing::ContainsRegex("gap|outside the replay")) << name;
  }
}

TEST_F(Recordings, TheOtherCopyOfVictoriaParkIsReadAndItsMirroredTruthNamed) {
  SKIP_IF_SANITIZED();
  std::string laser = read(data("victoria-park/LASER.txt"));
  std::ranges::replace(laser, '\t', ',');
  write("park/LASER.txt", laser);
  write("park/DRS.txt", read(data("victoria-park/DRS.txt")));
  std::istringstream fixes(read(data("victoria-park/GPS.txt")));
  std::string swapped;
  for (std::string time, north, east; fixes >> time >> north >> east;)
    swapped += fmt::format("{},{},{}\n", time, east, north);
  write("park/GPS.txt", swapped);

  const Sets shorter = {"duration=300"};
  const auto is_mirrored = testing::Contains(testing::HasSubstr("far better mirrored"));
  const Result first_copy = run(study("victoria-park"), shorter);
  EXPECT_THAT(first_copy.warnings, testing::Not(is_mirrored));
  EXPECT_THAT(run(study("victoria-park"), shorter + Sets{"log.path=park"}).warnings, is_mirrored);
  const Result mended =
      run(study("victoria-park"), shorter + Sets{"log.path=park", "log.truth.world=east-north-up"});
  EXPECT_THAT(mended.warnings, testing::Not(is_mirrored));
  EXPECT_EQ(mended.summary.position_rmse, first_copy.summary.position_rmse);
}

}  // namespace
}  // namespace kfleet::test
