// What PX4's messages mean, by their definitions. Each may be published under several names.

#include "host/input/recordings/meaning.hpp"
#include "host/support/angles.hpp"
#include "host/support/errors.hpp"

namespace kfleet {
namespace {

/// MAVLink's orientations of a sensor, as roll, pitch and yaw in degrees.
Eigen::Vector3d orientation_numbered(double number) {
  constexpr double from_16[][3] = {
      {90, 0, 0},    {90, 0, 45},   {90, 0, 90},   {90, 0, 135},  {270, 0, 0},
      {270, 0, 45},  {270, 0, 90},  {270, 0, 135}, {0, 90, 0},    {0, 270, 0},
      {0, 180, 90},  {0, 180, 270}, {90, 90, 0},   {180, 90, 0},  {270, 90, 0},
      {90, 180, 0},  {270, 180, 0}, {90, 270, 0},  {180, 270, 0}, {270, 270, 0},
      {90, 180, 90}, {90, 0, 270},  {90, 68, 293}, {0, 315, 0},   {90, 315, 0}};
  if (!(number >= 0 && number <= 40))
    refuse("the flight log turns a sensor by the rotation {}, which is not known; give `mounting`",
           number);
  if (number < 16) return {number < 8 ? 0.0 : 180.0, 0, 45 * std::fmod(number, 8)};
  return Eigen::Vector3d(from_16[static_cast<int>(number) - 16]);
}

/// A raw sensor has the board's axes, and an external one its own. `kind` is as in CAL_GYRO0_ID.
void px4_mount(Meaning& m, const std::string& kind) {
  if (m.topic().parameters == nullptr) return;
  const auto value = [all = *m.topic().parameters](const std::string& name, double fallback) {
    return all.contains(name) ? all.at(name) : fallback;
  };
  const auto turn = [](const Eigen::Vector3d& degrees) {
    return from_roll_pitch_yaw(degrees * std::numbers::pi / 180).toRotationMatrix();
  };
  m.mount("device_id", [=](double device) -> Eigen::Matrix3d {
    constexpr int most_sensors = 4;
    for (int n = 0; n < most_sensors; ++n) {
      const std::string stem = fmt::format("CAL_{}{}_", kind, n);
      const auto id = static_cast<std::uint32_t>(static_cast<std::int64_t>(value(stem + "ID", 0)));
      const double own = value(stem + "ROT", -1);
      if (id == 0 || id != device || own < 0) continue;
      constexpr double custom = 100;
      return turn(own == custom ? Eigen::Vector3d(value(stem + "ROLL", 0), value(stem + "PITCH", 0),
                                                  value(stem + "YAW", 0))
                                : orientation_numbered(own));
    }
    return turn({value("SENS_BOARD_X_OFF", 0), value("SENS_BOARD_Y_OFF", 0),
                 value("SENS_BOARD_Z_OFF", 0)}) *
           turn(orientation_numbered(value("SENS_BOARD_ROT", 0)));
  });
}

void px4_imu(Meaning& m) {
  const auto is_stale = [](auto since) { return since[0] == INT32_MAX; };
  m.void_if({"accelerometer_timestamp_relative"}, is_stale, indexed("accelerometer_m_s2"));
  m.void_if({"magnetometer_timestamp_relative"}, is_stale, indexed("magnetometer_ga"));
  m.rates(indexed("gyro_rad"));
  m.offer(Quantity::specific_force, indexed("accelerometer_m_s2"), {"m/s^2"});
  m.offer(Quantity::magnetic_field, indexed("magnetometer_ga"), {"gauss"});
  m.topic().is_a_mean = true;
  m.topic().period = "gyro_integral_dt";
}

void px4_global_position(Meaning& m) {
  m.valid_from("lat_lon_valid", 1, {"lat", "lon"});
  for (const char* height : {"alt_ellipsoid", "alt"}) {
    m.valid_from("alt_valid", 1, {height});
    m.fix({"lat", "lon", height}, "deg", "m", {"eph", "eph", "epv"});
  }
  m.topic().is_above_geoid = !m.topic().place_of("alt_ellipsoid");
}

/// Its fields were whole numbers up to PX4 1.14.
void px4_gnss(Meaning& m) {
  const FieldNames sigmas = {"eph", "eph", "epv"};
  const FieldNames in_degrees = {"latitude_deg", "longitude_deg", "altitude_ellipsoid_m"};
  const FieldNames in_whole = {"lat", "lon", "alt_ellipsoid"};
  const FieldNames velocity = {"vel_n_m_s", "vel_e_m_s", "vel_d_m_s"};
  for (const FieldNames& fields : {in_degrees, in_whole}) {
    m.valid_from("fix_type", 2, fields);
    m.valid_from("fix_type", 3, {fields[2]});
  }
  m.valid_from("fix_type", 2, {"lat", "lon", "alt"});
  for (const FieldNames& fields : {velocity, FieldNames{"vel_m_s"}}) {
    m.valid_from("fix_type", 2, fields);
    m.valid_from("vel_ned_valid", 1, fields);
  }
  m.topic().is_above_geoid = m.topic().place_of("alt") && !m.topic().place_of("alt_ellipsoid");
  m.fix(in_degrees, "deg", "m", sigmas);
  m.fix(in_whole, "deg/1e7", "mm", sigmas);
  m.fix({"lat", "lon", "alt"}, "deg/1e7", "mm", sigmas);
  if (const auto above_the_sea = m.topic().place_of("alt"))
    m.topic().fields[*above_the_sea].unit = "mm";
  m.offer(Quantity::velocity, velocity, {"m/s"}, FieldNames(3, "s_variance_m_s"));  // It is a σ.
  m.offer(Quantity::speed, {"vel_m_s"}, {"m/s"});
}

void px4_local_position(Meaning& m) {
  m.valid_from("xy_valid", 1, {"x", "y"});
  m.valid_from("z_valid", 1, {"z"});
  m.valid_from("v_xy_valid", 1, {"vx", "vy"});
  m.valid_from("v_z_valid", 1, {"vz"});
  m.offer(Quantity::position, xyz(""), {"m"}, {"eph", "eph", "epv"});
  m.offer(Quantity::velocity, xyz("v"), {"m/s"}, {"evh", "evh", "evv"});
  for (const char* name : {"heading", "yaw"}) m.offer(Quantity::heading, {name}, {"rad"});
}

}  // namespace

const Meanings& px4_meanings() {
  static const Meanings all = {
      {"sensorcombined", px4_imu},
      {"sensorgyro",
       [](Meaning& m) {
         m.rates(xyz(""));
         px4_mount(m, "GYRO");
       }},
      {"sensoraccel",
       [](Meaning& m) {
         m.offer(Quantity::specific_force, xyz(""), {"m/s^2"});
         px4_mount(m, "ACC");
       }},
      {"sensormag",
       [](Meaning& m) {
         m.offer(Quantity::magnetic_field, xyz(""), {"gauss"});
         px4_mount(m, "MAG");
       }},
      {"vehicleangularvelocity", [](Meaning& m) { m.rates(indexed("xyz")); }},
      {"vehicleacceleration",
       [](Meaning& m) { m.offer(Quantity::specific_force, indexed("xyz"), {"m/s^2"}); }},
      {"vehiclemagnetometer",
       [](Meaning& m) {
         m.offer(Quantity::magnetic_field, indexed("magnetometer_ga"), {"gauss"});
       }},
      {"vehicleairdata", [](Meaning& m) { m.offer(Quantity::height, {"baro_alt_meter"}, {"m"}); }},
      {"distancesensor",
       [](Meaning& m) {
         m.void_if({"signal_quality"}, [](auto quality) { return quality[0] == 0; },
                   {"current_distance"});
         m.distance("current_distance", "min_distance", "max_distance", "variance");
       }},
      {"vehicleattitude",
       [](Meaning& m) {
         m.attitude(indexed("q", {0, 1, 2, 3}));
       }},
      {"vehiclegpsposition", px4_gnss},
      {"sensorgps", px4_gnss},
      {"vehicleglobalposition", px4_global_position},
      {"vehiclelocalposition", px4_local_position},
      {"vehicleodometry", [](Meaning& m) {
         m.offer(Quantity::position, indexed("position"), {"m"});
         m.offer(Quantity::position, xyz(""), {"m"});
         m.attitude(indexed("q", {0, 1, 2, 3}));
       }}};
  return all;
}

}  // namespace kfleet
