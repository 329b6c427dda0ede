// Files that other programs wrote. The figures are those of their formats' own Python readers.

#include "host/engine/scenario/loaded_log.hpp"
#include "tests/support/recordings.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::HasSubstr;

class RecordingFormats : public WithRecordings {
 protected:
  struct Expected {
    const char* file;
    const char* table;
    int rows;
    std::map<std::string, double> first;
  };

  static nlohmann::json tables_in(const std::string& file) {
    const Reply reply = kfleet({"inspect", file, "--json"});
    if (reply.exit != 0) throw std::runtime_error(reply.errors);
    return nlohmann::json::parse(reply.out)["tables"];
  }

  static nlohmann::json table_in(const std::string& file, const std::string& name) {
    for (const auto& table : tables_in(file)) {
      if (table["name"] == name) return table;
    }
    return {{"rows", 0}};
  }

  static Log log_of(const std::string& model, const Sets& sets) {
    const Study study = study_of(model, sets);
    const Description description = study.description();
    Warnings unheard;
    return load_log(study, description, unheard);
  }
};

TEST_F(RecordingFormats, HaveTheCountsAndValuesOfTheirOwnReaders) {
  const std::map<std::string, double> transform = {{"header.stamp", 1714741164.177519307e9},
                                                   {"transform.translation.x", 1.1603797},
                                                   {"transform.rotation.z", 0.6808039}};
  const std::map<std::string, double> solution = {{"latitude", 29.999994371},
                                                  {"longitude", 94.999992812}};
  const std::vector<Expected> all = {
      {"husky-bz2.bag",
       "/imu/data",
       11865,
       {{"header.stamp.nsecs", 988949113},
        {"angular_velocity.x", 0.02546947},
        {"linear_acceleration.y", 9.6082194}}},
      {"husky-bz2.bag",
       "/husky_velocity_controller/odom",
       3952,
       {{"pose.pose.position.x", 8.2515628}, {"twist.twist.linear.x", 0.1777984}}},
      {"husky-bz2.bag",
       "/fix",
       989,
       {{"longitude", -71.14739467}, {"altitude", 7.3}, {"position_covariance[0]", 0.81}}},
      {"gps-plain.bag",
       "/gps",
       116,
       {{"latitude", 42.33859833}, {"altitude", 29.1}, {"zone", 19}, {"hdop", 1.3}}},
      {"tf-lz4.bag", "/tf", 517, transform},
      {"tf.db3", "/tf", 517, transform},
      {"tf.db3", "/tf_static", 1, {{"transform.rotation.w", 1}}},
      {"imu.db3",
       "/imu",
       1565,
       {{"header.stamp.nanosec", 784906481},
        {"orientation.x", -0.7340028},
        {"linear_acceleration.z", 153}}},
      {"imu.db3", "/pose", 1565, {{"pose.position.x", 0.1748987}, {"pose.position.z", 3}}},
      {"imu.db3", "/battery", 1565, {}},
      {"turtlebot-zstd.mcap",
       "/odom",
       2639,
       {{"header.stamp", 928.8e9},
        {"pose.pose.position.x", -2.8019166},
        {"pose.pose.orientation.w", -0.9964172}}},
      {"turtlebot-zstd.mcap", "/amcl_pose", 135, {{"pose.covariance[0]", 0.02823407}}},
      {"turtlebot-zstd.mcap", "/tf", 5422, {}},
      {"gps-plain.mcap",
       "/gps",
       154,
       {{"header.stamp", 64149e9}, {"longitude", -71.82173483}, {"hdop", 1.17}}},
      {"cube-orange.ulg",
       "sensor_combined",
       1298,
       {{"timestamp", 20326716},
        {"gyro_rad[0]", 0.00296838},
        {"accelerometer_m_s2[2]", -9.634243}}},
      {"cube-orange.ulg", "vehicle_attitude", 1298, {{"q[0]", 0.9926282}, {"q[3]", 0.1208285}}},
      {"cube-orange.ulg",
       "vehicle_gps_position",
       32,
       {{"lat", 634170622}, {"alt_ellipsoid", 106766}, {"eph", 3.26}}},
      {"cube-orange.ulg", "sensor_gyro/2", 6, {{"timestamp", 21311601}, {"x", -0.00390597}}},
      {"rtk.nmea",
       "fixes",
       120,
       {{"latitude", 48.773347777},
        {"longitude", 8.912081827},
        {"height", 419.166 + 47.535},
        {"quality", 4}}},
      {"pixel6.nmea",
       "fixes",
       48,
       {{"latitude", 37.426506617}, {"longitude", -122.1737089}, {"altitude", 51.9}}},
      {"gpst.pos", "solutions", 2, solution},
      {"utc.pos", "solutions", 2, solution},
      {"week.pos", "solutions", 2, solution},
      {"ecef.pos", "solutions", 2, solution},
      {"../gnss-car/gnss_1934_sf.pos",
       "solutions",
       2197,
       {{"latitude", 40.0966268}, {"height", 1601.474}}},
      {"ekinox-gnss.mat",
       "ekinox_gnss",
       6295,
       {{"t", 138001.005}, {"lat", 0.7865099691}, {"h", 304.43552}, {"vel[1]", 2.92795706}}}};
  for (const Expected& each : all) {
    const auto table = table_in(data("formats/") + each.file, each.table);
    ASSERT_EQ(table["rows"], each.rows) << each.file << " " << each.table;
    for (const auto& [field, value] : each.first)
      EXPECT_NEAR(table["values"].at(field)["first"].get<double>(), value,
                  5e-8 + 1e-7 * std::abs(value))
          << each.file << " " << field;
  }
  EXPECT_EQ(tables_in(data("formats/cube-orange.ulg")).size(), 70);
  for (const auto& [file, start] :
       std::map<std::string, double>{{"gpst.pos", 1673171982},
                                     {"utc.pos", 1673171982},
                                     {"week.pos", 1673171982},
                                     {"ecef.pos", 1673171982},
                                     {"rtk.nmea", 1587374742},
                                     {"pixel6.nmea", 1699400577},
                                     {"../gnss-car/gnss_1934_sf.pos", 1752003240.499}})
    EXPECT_NEAR(tables_in(data("formats/" + file))[0]["start"].get<double>(), start, 1e-5) << file;
  const auto from_earth_fixed = tables_in(data("formats/ecef.pos"))[0]["values"];
  EXPECT_NEAR(from_earth_fixed["sdn"]["first"].get<double>(), 2.5813, 1e-3);
  EXPECT_NEAR(from_earth_fixed["sdu"]["first"].get<double>(), 7.1259, 1e-3);
  EXPECT_NEAR(from_earth_fixed["vn"]["first"].get<double>(), 0.01216, 1e-5);
}

TEST_F(RecordingFormats, StandardMessagesBringTheirStampsUnitsAndAxes) {
  const Sets aided = {"filter.aids=[gnss]", "log.gnss.own_noise=true"};
  const Log ros = log_of(
      "aided-ins", aided + Sets{"log.path=" + data("formats/husky-bz2.bag"), "log.gnss.topic=fix"});
  EXPECT_EQ(ros.readings.at("imu").times[0], 1432235497'988949113);
  EXPECT_DOUBLE_EQ(ros.readings.at("gnss").at("gnss_x_sigma", 0), 0.9);
  EXPECT_DOUBLE_EQ(ros.origin->latitude, 42.375812);

  const Log px4 = log_of(
      "aided-ins",
      aided + Sets{"log.path=" + data("formats/cube-orange.ulg"), "log.imu.topic=sensor_combined",
                   "log.gnss.topic=vehicle_gps_position", "log.truth.topic=vehicle_attitude"});
  // Its stamp, less the period that it is the mean of
  EXPECT_EQ(px4.readings.at("imu").times[0], 20'326'716'000 - 4'889'000);
  EXPECT_NEAR(px4.readings.at("imu").at("accel_z", 0), 9.634243, 1e-6);
  EXPECT_NEAR(px4.origin->longitude, 10.4082151, 1e-12);
  EXPECT_NEAR(px4.origin->height, 106.766, 1e-12);
  const Table& truth = *px4.truth;
  EXPECT_NEAR(roll_pitch_yaw_of(
                  {truth.at("qw", 0), truth.at("qx", 0), truth.at("qy", 0), truth.at("qz", 0)})
                  .z(),
              pi / 2 - 0.2423, 1e-3);
  EXPECT_THAT(px4.misreadings, testing::IsEmpty());
}

TEST_F(RecordingFormats, WhatIsAskedForWronglyIsRefusedWithWhatThereIs) {
  const auto refusal = [](const std::string& file, const Sets& sets) {
    return refusal_of([&] {
      log_of("aided-ins", Sets{"filter.aids=[gnss]", "log.path=" + data("formats/" + file)} + sets);
    });
  };
  EXPECT_THAT(refusal("husky-bz2.bag", {"log.imu.topic=/imu"}),
              HasSubstr("it has /fix, /husky_velocity_controller/odom, /imu/data"));
  EXPECT_THAT(refusal("husky-bz2.bag", {}), HasSubstr("several topics"));
  EXPECT_THAT(refusal("husky-bz2.bag", {"log.imu.topic=/fix"}),
              HasSubstr("found no field for 'accel_x'"));
  EXPECT_THAT(refusal("imu.db3", {"log.gnss.topic=/battery"}),
              HasSubstr("no definition of sensor_msgs/msg/BatteryState"));
  EXPECT_THAT(refusal("imu.db3", {"log.gnss.topic=/rosout"}), HasSubstr("no message"));
  EXPECT_THAT(refusal("imu.db3", {"log.gnss.file=" + data("formats/turtlebot-zstd.mcap"),
                                  "log.gnss.topic=/tf"}),
              HasSubstr("child_frame_id"));
}

TEST_F(RecordingFormats, OneThatIsCutOffGivesWhatIsWhole) {
  for (const auto& [file, topic] :
       std::map<std::string, std::string>{{"husky-bz2.bag", "/imu/data"},
                                          {"gps-plain.bag", "/gps"},
                                          {"gps-plain.mcap", "/gps"},
                                          {"imu.db3", "/imu"},
                                          {"turtlebot-zstd.mcap", "/odom"},
                                          {"cube-orange.ulg", "sensor_combined"},
                                          {"rtk.nmea", "fixes"}}) {
    const std::string whole = read(data("formats/" + file));
    const int rows = table_in(data("formats/" + file), topic)["rows"];
    write(file, whole.substr(0, whole.size() * 2 / 3 + 21));
    EXPECT_THAT(kfleet({"inspect", file}).errors, testing::ContainsRegex("cut off|checksum"))
        << file;
    EXPECT_THAT(table_in(file, topic)["rows"].get<int>(),
                testing::AllOf(testing::Gt(rows / 4), testing::Lt(rows)))
        << file;
  }
}

TEST_F(RecordingFormats, TheStudyThatInspectPrintsRuns) {
  SKIP_IF_SANITIZED();
  for (const char* file :
       {"formats/husky-bz2.bag", "formats/cube-orange.ulg", "static-imu/imu.csv"}) {
    write("study.toml", kfleet({"inspect", data(file), "--study"}).out);
    const Plan plan = plan_of("study.toml", {"duration=5"});
    EXPECT_GT(plan.timeline.steps, 10) << file;
    EXPECT_THAT(plan.scenario.misreadings, testing::IsEmpty()) << file;
  }
}

}  // namespace
}  // namespace kfleet::test
