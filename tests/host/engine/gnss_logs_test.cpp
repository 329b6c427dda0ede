#include <fmt/ranges.h>

#include <numeric>

#include "host/engine/scenario/loaded_log.hpp"
#include "tests/support/recordings.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

double mean_of(const nlohmann::json& outages, const char* figure) {
  double sum = 0;
  for (const nlohmann::json& outage : outages) sum += outage.at(figure).get<double>();
  return sum / static_cast<double>(outages.size());
}

const Sets without_causes = {"analysis.find_cause=false"};

class GnssRecordings : public WithRecordings {};

TEST_F(GnssRecordings, TheHighwayGivesThePlainFiltersFiguresInBothPrecisions) {
  SKIP_IF_SANITIZED();
  for (const char* precision : {"precision=f64", "precision=f32"}) {
    const auto summary = summary_of(study("gnss-highway"), without_causes + Sets{precision});
    EXPECT_NEAR(summary["position_rmse"].get<double>(), 1.40, 0.15 * 1.40);
    ASSERT_EQ(summary["outages"].size(), 2);
    EXPECT_NEAR(mean_of(summary["outages"], "horizontal_error"), 0.91, 0.15 * 0.91);
    EXPECT_NEAR(mean_of(summary["outages"], "horizontal_sigma"), 3.855, 0.05);
    EXPECT_NEAR(column_in("out/trajectory.csv", "latitude").back(), 37.73, 0.01);
  }
}

TEST_F(GnssRecordings, TheCarsDriftFallsWithEachAidAndWithTheSmoother) {
  SKIP_IF_SANITIZED();
  const auto plain = summary_of(study("gnss-car"), without_causes + Sets{"filter.smooth=true"});
  ASSERT_EQ(plain["outages"].size(), 10);
  EXPECT_EQ(plain["outages"][0]["from"], 100);
  EXPECT_NEAR(mean_of(plain["outages"], "horizontal_error"), 7.23, 0.15 * 7.23);
  EXPECT_NEAR(mean_of(plain["outages"], "horizontal_sigma"), 8.35, 0.05);
  EXPECT_NEAR(plain["start"].get<double>(), 36, 1.5);
  EXPECT_THAT(plain["warnings"].dump(), Not(HasSubstr("time_offset")));
  for (std::size_t i = 0; i < 10; ++i)
    EXPECT_LT(plain["smoothed"]["outages"][i]["largest_error"],
              plain["outages"][i]["largest_error"].get<double>() / 2);

  const auto with = [&](const std::string& aids) {
    return summary_of(study("gnss-car"), without_causes + Sets{"filter.aids=" + aids})["outages"];
  };
  EXPECT_LT(mean_of(with("[constraints]"), "horizontal_error"), 2);
  // It stands from 197 s to the end of the third outage.
  EXPECT_LT(with("[standing]")[2]["horizontal_error"],
            plain["outages"][2]["horizontal_error"].get<double>() / 5);
}

class GnssLogs : public InFolder {
 protected:
  static void simulate(const Sets& sets) {
    std::vector<std::string> arguments = {"simulate", "gnss-ins", "--out", "log"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    ASSERT_EQ(kfleet(arguments).exit, 0);
  }

  static std::string own_study(const std::string& more = "") {
    return write("own.toml",
                 "model = 'gnss-ins'\nparameters.antenna = [0.5, 0, 1]\nfilter.initial_state = "
                 "'from-readings'\n"
                 "log = { path = 'log', origin = [45, 0, 0] }\n" +
                     more);
  }
};

/// Due east along 50° north at 250 m/s, over the date line. Each reading is a constant, which the
/// equations in east, north and up give.
TEST_F(GnssLogs, AnHoursFlightAlongAParallelFollowsTheTextbooksTransportRate) {
  SKIP_IF_SANITIZED();
  const double latitude = 50 * degree;
  const double east_radius = 6390702.0442;
  const double speed = 250;
  const double turning = speed / (east_radius * std::cos(latitude));  // About the Earth's axis
  const Eigen::Vector3d axis(0, std::cos(latitude), std::sin(latitude));
  const Eigen::Vector3d rate = (7.292115e-5 + turning) * axis;
  const Eigen::Vector3d force =
      (2 * 7.292115e-5 + turning) * axis.cross(Eigen::Vector3d(speed, 0, 0)) +
      Eigen::Vector3d(0, 0, 9.81070214);
  std::string imu = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n";
  std::string truth = "time,latitude,longitude,height,qw,qx,qy,qz,vx,vy,vz\n";
  std::string barometer = "time,barometer\n";
  for (int tenth = 0; tenth <= 36000; ++tenth) {
    const double time = tenth / 10.0;
    imu += fmt::format("{},{},{}\n", time, fmt::join(rate, ","), fmt::join(force, ","));
    if (tenth % 10 != 0) continue;
    barometer += fmt::format("{},0\n", time);
    truth += fmt::format("{},50,{},0,1,0,0,0,250,0,0\n", time,
                         std::remainder(175 + turning * time / degree, 360));
  }
  write("log/imu.csv", imu);
  write("log/truth.csv", truth);
  write("log/barometer.csv", barometer);
  write("log/gnss.csv", "time,latitude,longitude,height\n0,50,175,0\n");
  const auto summary = summary_of(
      "gnss-ins",
      without_causes + Sets{"log.path=log", "rates.score=1", "filter.aids=[barometer]",
                            "filter.estimate_biases=false",
                            "filter.initial_sigma={position=1e-3, velocity=1e-6, attitude=1e-9}",
                            "sensors={gyro.noise_density=0, accel.noise_density=[0, 0, 1e-4]}"});
  EXPECT_LT(summary["position_rmse"], 0.5);
  EXPECT_LT(summary["attitude_rmse"], 1e-6);
  EXPECT_NEAR(column_in("out/trajectory.csv", "latitude").back(), 50, 1 / 111e3);
  EXPECT_NEAR(column_in("out/trajectory.csv", "longitude").back(),
              175 + turning * 3600 / degree - 360, 1 / 72e3);
  const auto geometry = nlohmann::json::parse(read("out/track.geojson"))["geometry"];
  EXPECT_EQ(geometry["type"], "MultiLineString");
  ASSERT_EQ(geometry["coordinates"].size(), 2);
  EXPECT_NEAR(geometry["coordinates"][0].back()[0].get<double>(), 180, 0.01);
  EXPECT_NEAR(geometry["coordinates"][1][0][0].get<double>(), -180, 0.01);
}

TEST_F(GnssLogs, AStartFromTheReadingsWaitsForACourseUnlessAMagnetometerGivesTheHeading) {
  SKIP_IF_SANITIZED();
  simulate(
      {"duration=40", "path={rest=15, speed_up=10, hill_height=5}", "filter.aids=[magnetometer]"});
  const auto by_course = summary_of(own_study(), without_causes);
  EXPECT_NEAR(by_course["start"].get<double>(), 16.8, 0.3);
  EXPECT_LT(by_course["attitude_rmse"], 3 * degree);
  EXPECT_EQ(by_course["warnings"].size(), 0);
  const auto by_field = summary_of(own_study("filter.aids = ['magnetometer']"), without_causes);
  EXPECT_FALSE(by_field.contains("start"));
  EXPECT_LT(by_field["attitude_rmse"], degree);
  const auto by_fixes = summary_of(own_study("filter.gnss_velocity = false"), without_causes);
  EXPECT_NEAR(by_fixes["start"].get<double>(), 18.5, 2);
  EXPECT_LT(by_fixes["position_rmse"], 1.5);
}

TEST_F(GnssLogs, StandingIsFoundAtRestAndNotAtASteadySpeedEvenWithoutFixes) {
  simulate({"duration=30", "path={shape='straight', rest=8, speed_up=4}"});
  const Plan plan =
      plan_of("log/study.toml", {"filter.aids=[standing]", "filter.sensors.fix.outages=[[5, 30]]"});
  std::vector<double> times;
  for (std::size_t e = 0; e < plan.timeline.events.size(); ++e) {
    const std::size_t kind = plan.timeline.events[e].kind;
    if (kind != Event::epoch && plan.description.sources[kind].name == "standing")
      times.push_back(to_seconds(plan.timeline.event_times[e]));
  }
  ASSERT_GT(times.size(), 60);
  EXPECT_NEAR(times.back(), 7.5, 0.5);
}

TEST_F(GnssLogs, MetresTakeAnOrigin) {
  simulate({"duration=1"});
  EXPECT_THAT(refusal_of([] { plan_of("gnss-ins", {"log.path=log"}); }), HasSubstr("log.origin"));
  EXPECT_THAT(refusal_of([] { plan_of("gnss-ins", {"path.origin=[100, 0, 0]"}); }),
              HasSubstr("path.origin"));
}

/// An axis that cones at 5 Hz drifts, and so does a force that sculls with a swing.
TEST_F(GnssLogs, IncrementsGetTheirConingAndSculling) {
  constexpr double fej_term = 0.01;
  constexpr double pace = 2 * pi * 5;
  constexpr double dt = 0.01;
  std::string imu = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n";
  for (int row = 0; row <= 201; ++row) {
    const double sine = std::sin(pace * row * dt) - std::sin(pace * (row - 1) * dt);
    const double cosine = std::cos(pace * row * dt) - std::cos(pace * (row - 1) * dt);
    imu +=
        fmt::format("{:.2f},{},{},0,0,{},0\n", row * dt, fej_term * cosine, fej_term * sine, sine);
  }
  write("log/imu.csv", imu);
  write("log/gnss.csv", "time,latitude,longitude,height\n0,50,175,0\n");
  const Study study = study_of("gnss-ins", {"log={path='log', imu.increments=true}"});
  Warnings warnings;
  const Table table =
      load_log(study, plan_of("gnss-ins", {"duration=1"}).description, warnings).readings.at("imu");
  const auto mean = [&](const char* column) {
    return std::accumulate(&table.columns.at(column)[1], &table.columns.at(column)[201], 0.0) / 200;
  };
  // What a step that holds the rates misses of each (Savage, 1998)
  const double missed = pace / 2 * (1 - std::sin(pace * dt) / (pace * dt));
  EXPECT_NEAR(mean("gyro_z") / (fej_term * fej_term * missed), 1, 0.03);
  EXPECT_NEAR(mean("accel_z") / (fej_term * missed), 1, 0.03);
}

TEST_F(GnssLogs, ASweepOfGradesGivesTheOutageErrorThatEachPlainRunDoes) {
  SKIP_IF_SANITIZED();
  summary_of("gnss-grades", {"runs=64", "precision=f32"});
  const std::vector<double> swept = column_in("out/points.csv", "outage_rmse");
  ASSERT_EQ(swept.size(), 4);
  EXPECT_TRUE(std::ranges::is_sorted(swept, std::greater()));
  EXPECT_GT(swept[1], 1);
  EXPECT_LT(swept[2], 1);
  const auto plain =
      summary_of("gnss-ins", {"runs=64", "duration=150", "sensors.imu=tactical",
                              "sensors.fix={noise=[0.02, 0.02, 0.04], outages=[[120, 150]]}"});
  EXPECT_NEAR(plain["outages"][0]["horizontal_error"].get<double>() / swept[2], 1, 0.02);
}

}  // namespace
}  // namespace kfleet::test
