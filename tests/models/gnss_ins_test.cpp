#include <GeographicLib/NormalGravity.hpp>

#include "host/analysis/observability/observability.hpp"
#include "host/engine/run/check.hpp"
#include "host/engine/run/compare.hpp"
#include "host/input/study/by_name.hpp"
#include "kernels/interface/earth.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

const Sets perfect = {"runs=1",
                      "initial_sigma={position=0, velocity=0, attitude=0}",
                      "sensors.gyro={noise_density=0, bias_sigma=0, bias_walk=0}",
                      "sensors.accel={noise_density=0, bias_sigma=0, bias_walk=0}",
                      "sensors.fix.outages=[[0, 1e6]]",
                      "rates={imu=10, barometer=1, score=1}",
                      "filter={aids=['barometer'], process_noise.velocity=[1e-6, 1e-6, 1e-3]}",
                      "filter.initial_sigma.position=1e-3",
                      "sensors.barometer.noise=1e-3"};

TEST(Earth, HasTheGravityTheHeightAndTheAxesOfWgs84) {
  for (const Geodetic origin :
       {Geodetic{0, 0, 0}, {45, 179.9, 2000}, {-80, -30, -50}, {89.9, 10, 0}}) {
    const Earth<double> earth = earth_at(origin.latitude * degree, origin.height);
    const LocalFrame frame(origin);
    for (const Eigen::Vector3d& at :
         {Eigen::Vector3d(0, 0, 0), {3e4, -5e4, 800}, {-4e5, 3e5, -1e4}}) {
      const Geodetic place = frame.geodetic_of(at);
      Eigen::Vector3d expected = Eigen::Vector3d::Zero();
      GeographicLib::NormalGravity::WGS84().Gravity(place.latitude, place.height, expected.y(),
                                                    expected.z());
      const Vec3<double> position = {at.x(), at.y(), at.z()};
      const Vec3<double> gravity = earth.gravity(position);
      // J6 is 6e-9, and up to 7 times that of g.
      EXPECT_LT((Eigen::Vector3d(gravity.x, gravity.y, gravity.z) - frame.turn_from(at) * expected)
                    .norm(),
                5e-7);
      EXPECT_NEAR(earth.height_of(position), place.height, 1e-3);
      const Vec3<double> east = earth.local_from_world(position).first;
      EXPECT_LT((Eigen::Vector3d(east.x, east.y, east.z) - frame.turn_from(at).col(0)).norm(),
                1e-6);
    }
  }
}

/// On a meridian the heading holds, so the textbook's rates in east, north and up are the body's.
TEST(GnssIns, ItsImuReadsTheEarthsRateTheTransportRateAndCoriolis) {
  constexpr double speed = 30;
  const Plan plan = plan_of(
      "gnss-ins",
      {"duration=1",
       "path={shape='waypoints', waypoints=[[0, 0], [0, 1000]], speed=30, origin=[60, 0, 0]}"});
  const double* const read =
      &plan.timeline.values[plan.timeline.events[0].values + EventValues::inputs];
  const double meridian_radius = 6383453.9;
  const double sine = std::sin(60 * degree);
  EXPECT_NEAR(read[0], wgs84::rate / 2, 1e-10);          // Forward is north,
  EXPECT_NEAR(read[1], speed / meridian_radius, 1e-10);  // and left is west.
  EXPECT_NEAR(read[2], wgs84::rate * sine, 1e-10);
  EXPECT_NEAR(read[3], 0, 1e-6);
  EXPECT_NEAR(read[4], 2 * wgs84::rate * sine * speed, 1e-6);
  EXPECT_NEAR(read[5], 9.8191770 - speed * speed / meridian_radius, 1e-6);
}

TEST(GnssIns, AVelocityErrorSwingsWithTheSchulerPeriod) {
  SKIP_IF_SANITIZED();
  const Result result =
      run("gnss-ins", perfect + Sets{"duration=5400", "path={shape='straight', speed=0}",
                                     "filter.initial_state.velocity=[0.1, 0, 0]"});
  // The Earth turns the plane of the swing, so the distance is what returns to zero.
  const auto distance = [&](double time) {
    return std::hypot(result.rms_error("x", time), result.rms_error("y", time));
  };
  double period = 4000;
  for (int time = 4000; time <= 5400; ++time)
    period = distance(time) < distance(period) ? time : period;
  EXPECT_NEAR(period / 60, 84.4, 0.2);
  EXPECT_NEAR(distance(1266), 0.1 * 84.4 * 60 / (2 * pi), 1);
}

TEST(GnssIns, WithPerfectSensorsAnHoursDriveEndsWithinAMetre) {
  SKIP_IF_SANITIZED();
  for (const char* path :
       {"path={shape='straight', speed=30}",
        "path={shape='figure-eight', radius=3000, speed=25, hill_height=20, hill_spacing=2000}"}) {
    const Result result = run("gnss-ins", perfect + Sets{"duration=3600", "rates.imu=50", path});
    EXPECT_LT(std::hypot(result.rms_error("x", 3600), result.rms_error("y", 3600)), 1) << path;
  }
}

TEST(GnssIns, ANavigationGradeImuFindsNorthAtRestAndAConsumersDoesNot) {
  SKIP_IF_SANITIZED();
  const Sets at_rest = {"duration=600", "runs=256", "path={shape='straight', speed=0}",
                        "rates={imu=20, score=1}", "filter.aids=[standing]"};
  const Result result = run("gnss-ins", at_rest + Sets{"sensors.imu=navigation"});
  EXPECT_LT(result.rms_error("attitude_z", 600), 0.1 * degree);
  // The east gyro's bias, over the Earth's rate towards north
  EXPECT_GT(result.rms_error("attitude_z", 600), 0.9 * 0.005 / (15.04 * std::cos(45 * degree)));
  EXPECT_GT(run("gnss-ins", at_rest + Sets{"sensors.imu=consumer"}).rms_error("attitude_z", 600),
            degree);
}

TEST(GnssIns, IsConsistentAtTheEquatorAndAt80Degrees) {
  SKIP_IF_SANITIZED();
  for (const char* origin : {"path.origin=[0, 180, 0]", "path.origin=[80, -20, 3000]"}) {
    for (const char* precision : {"precision=f64", "precision=f32"})
      EXPECT_EQ(run("gnss-ins", {origin, precision, "runs=1024"}).summary.verdict,
                Verdict::consistent)
          << origin << precision;
  }
}

TEST(GnssIns, InF32APositionKeepsItsMillimetres100KmAway) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=1",
                     "duration=3400",
                     "path={shape='straight', speed=30, origin=[-60, 179.5, 0]}",
                     "sensors.fix.noise=0.02",
                     "rates={imu=50, score=1}",
                     "filter.aids=[heading]"};
  const Result f64 = run("gnss-ins", sets);
  const Result f32 = run("gnss-ins", sets + Sets{"precision=f32"});
  const std::size_t columns = f64.plan->layout().trace_columns();
  double farthest = 0;
  for (std::size_t row = 0; row < f64.trace.size(); row += columns)
    farthest = std::max(
        farthest, (Eigen::Vector3d(&f64.trace[row]) - Eigen::Vector3d(&f32.trace[row])).norm());
  EXPECT_LT(farthest, 1e-3);
  EXPECT_GT(f32.state("x").final_estimate, 1e5);
  EXPECT_NEAR(f32.state("x").final_estimate, f64.state("x").final_estimate, 1e-3);
  EXPECT_THAT(f32.warnings, ElementsAre());
}

TEST(GnssIns, EachAidIsConsistentAndShrinksWhatItSees) {
  SKIP_IF_SANITIZED();
  const Sets sets = {"runs=1024",
                     "duration=30",
                     "initial_sigma.attitude=0.005",
                     "sensors.gyro.bias_sigma=3e-4",
                     "sensors.fix.outages=[[10, 31]]",
                     "path={rest=15, speed_up=8, hill_height=4}",
                     "vehicle={imu_offset=[1, 0.3, 0.5], mounting=[0.1, -0.1, 0.5]}"};
  const Result free = run("gnss-ins", sets);
  for (const auto& [aid, state] : std::map<std::string, std::string>{{"heading", "attitude_z"},
                                                                     {"magnetometer", "attitude_z"},
                                                                     {"barometer", "z"},
                                                                     {"wheels", "y"},
                                                                     {"constraints", "x"},
                                                                     {"standing", "x"}}) {
    const Result result = run("gnss-ins", sets + Sets{"filter.aids=[" + aid + "]"});
    EXPECT_EQ(result.summary.verdict, Verdict::consistent) << aid;
    EXPECT_LT(result.rms_error(state, 30), 0.8 * free.rms_error(state, 30)) << aid;
  }
}

std::set<std::string> unobservable_on(const std::string& path, const Sets& sets = {}) {
  const Observability found = observability_of(
      plan_of("gnss-ins", sets + Sets{"path={" + path + "}", "duration=40"}), nullptr);
  std::set<std::string> names;
  for (const Direction& direction : found.unobservable) {
    for (const auto& [name, weight] : direction) {
      if (std::abs(weight) > 0.01) names.insert(name);
    }
  }
  return names;
}

TEST(GnssIns, ItTakesAChangeOfSpeedToSeeTheHeadingAndTurnsToSeeTheLeverArm) {
  SKIP_IF_SANITIZED();
  const Sets no_arm = {"parameters.antenna=[0, 0, 0]"};
  EXPECT_TRUE(unobservable_on("shape='straight', speed=0", no_arm).contains("attitude_z"));
  EXPECT_TRUE(unobservable_on("shape='straight'", no_arm).contains("attitude_z"));
  EXPECT_FALSE(
      unobservable_on("shape='straight', rest=10, speed_up=10", no_arm).contains("attitude_z"));

  const Sets arm = {"filter.extra_states=[antenna]"};
  EXPECT_TRUE(unobservable_on("shape='straight', rest=10, speed_up=10", arm).contains("antenna_x"));
  EXPECT_THAT(unobservable_on("shape='figure-eight', radius=70", arm),
              ElementsAre("antenna_z", "z"));
  EXPECT_THAT(unobservable_on("shape='figure-eight', radius=70, hill_height=3", arm),
              ElementsAre());
}

const std::string extra_states =
    "gyro_scale, accel_scale, antenna, mounting, delay, speed_scale, fix_bias, barometer_bias";
const Sets every_extra = {
    "filter.extra_states=[" + extra_states + "]", "filter.aids=[wheels, constraints, barometer]",
    "path={shape='figure-eight', radius=70, hill_height=3}",
    "sensors.fix={noise=0.02, bias='random', bias_sigma=0.05, bias_time=30, bias_walk=0.0129}",
    "sensors.barometer={bias='random', bias_sigma=20}"};

TEST(GnssIns, ItsExtraStatesAreConsistentAndAgreeWithTheReference) {
  SKIP_IF_SANITIZED();
  const Result result = run(
      "gnss-ins",
      every_extra + Sets{"runs=1024", "initial_sigma={delay=0.01, antenna=0.1, mounting=0.01}"});
  EXPECT_EQ(result.summary.nees.value().dof, 32);
  EXPECT_EQ(result.summary.verdict, Verdict::consistent);
  const Plan plan = plan_of("gnss-ins", every_extra + Sets{"duration=2"});
  for (const Agreement& check : check_functions(plan)) EXPECT_TRUE(check.passed()) << check.what;
  const auto batch_on = [&](const Backend& backend) {
    return Launcher(plan, backend, Precision::f64).run({.runs = 3}, {});
  };
  EXPECT_LT(largest_difference(plan, batch_on(best_cpu(plan)), batch_on(reference_backend())),
            allowed_difference(Precision::f64));
}

TEST(GnssIns, ItFindsAnInstallationThatItWasNotTold) {
  SKIP_IF_SANITIZED();
  const Result result = run(
      "gnss-ins",
      every_extra + Sets{"runs=16", "duration=120", "path={rest=10, speed_up=20}",
                         "sensors={fix.delay=0.08, gyro.scale=[0, 0, 0.006], speed.scale=-0.02}",
                         "parameters.mounting=[0, 0.02, -0.03]",
                         "filter.vehicle={antenna=[0.3, 0.2, 1], mounting=[0, 0, 0]}"});
  for (const auto& [name, truth] : std::map<std::string, double>{{"delay", 0.08},
                                                                 {"gyro_scale_z", 0.006},
                                                                 {"speed_scale", -0.02},
                                                                 {"mounting_pitch", 0.02},
                                                                 {"mounting_yaw", -0.03},
                                                                 {"antenna_x", 0.5}}) {
    EXPECT_NEAR(result.state(name).final_estimate, truth, 0.1 * std::abs(truth)) << name;
  }
}

TEST(ExtraStates, AreOffUnlessListedAndSayWhatTheyLack) {
  EXPECT_EQ(plan_of("aided-ins", {"duration=1"}).layout().dof, 10);
  EXPECT_EQ(plan_of("gnss-ins", {"duration=1", "filter.extra_states=[]"}).layout().dof, 15);
  EXPECT_THAT(refusal_of([] { plan_of("gnss-ins", {"initial_sigma.antenna=1"}); }),
              HasSubstr("list that in filter.extra_states"));
  EXPECT_THAT(refusal_of([] { plan_of("gnss-ins", {"filter.extra_states=[lever_arm]"}); }),
              HasSubstr("\"antenna\""));
  Warnings warnings;
  make_plan(study_of("gnss-ins", {"duration=1", "filter.extra_states=[fix_bias]"}), warnings);
  EXPECT_THAT(warnings.all(), ElementsAre(HasSubstr("fix_bias is not estimated")));
}

TEST(ExtraStates, MendAnAidedInsWhoseImuHasBiases) {
  SKIP_IF_SANITIZED();
  EXPECT_EQ(run("ins-biases", {"duration=60"}).summary.verdict, Verdict::consistent);
  EXPECT_EQ(run("ins-biases", {"duration=60", "filter.extra_states=[]"}).summary.verdict,
            Verdict::overconfident);
}

TEST(ImuGrades, LieUnderTheKeysBesideThemAndTheBeliefFollows) {
  Study study = study_of("aided-ins", {"sensors={imu='tactical', accel.noise=0.5}"});
  EXPECT_NEAR(by_name(study).number("filter.sensors.gyro.noise_density"), 0.05 * degree / 60,
              1e-15);
  study.set_written(keys::imu.grade, Written::of_text("consumer"));
  EXPECT_NEAR(by_name(study).number("filter.sensors.gyro.noise_density"), 0.6 * degree / 60, 1e-15);
  EXPECT_NEAR(by_name(study).number("sensors.accel.bias_sigma"), 0.015 * 9.80665, 1e-12);
  EXPECT_EQ(by_name(study).number("filter.sensors.accel.noise"), 0.5);
  EXPECT_THAT(refusal_of([] { study_of("gnss-ins", {"sensors.imu=military"}); }),
              HasSubstr("\"tactical\""));
}

}  // namespace
}  // namespace kfleet::test
