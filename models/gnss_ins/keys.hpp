#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

inline Keys gnss_ins_keys() {
  const auto offset = [](const char* name, const char* unit, const char* help) {
    return on_a_log("[0, 0, 0]", numbers_key(name, 3, unit, Bound::any, help));
  };
  return {offset("parameters.antenna", "m", "The lever arm, from the IMU along its axes"),
          numbers_key("parameters.baseline", 3, "m", Bound::any, "From that antenna to the second"),
          offset("parameters.imu_offset", "m", "From the rear axle's centre: forward, left, up"),
          offset("parameters.mounting", "rad", "The roll, pitch and yaw of the IMU in the vehicle"),
          numbers_key("environment.magnetic_field", 3, "T", Bound::any, "East, north and up"),
          choices_key(
              "filter.aids",
              {"heading", "magnetometer", "barometer", "wheels", "constraints", "standing", "gnss"},
              "What corrects the INS besides GNSS, which always does"),
          flag_key("filter.gnss_velocity", "Use the receiver's velocity, where there is one"),
          number_key("filter.standing.accel", "m/s^2", Bound::positive,
                     "On a log: the most that the specific force varies while the vehicle stands"),
          number_key("filter.standing.gyro", "rad/s", Bound::positive,
                     "Likewise the most that the gyro reads, with its bias")};
}

/// Zeros for a key without a value.
inline std::vector<double> numbers_or_zeros(const Settings& settings, const std::string& key,
                                            int count) {
  return settings.has(key) ? settings.numbers(key) : std::vector<double>(count);
}

/// A state of scale or delay is what remains once the filter's known correction has come off.
void set_gnss_ins_constants(const Settings& settings, auto& setup) {
  for (const std::string sensor : {"gyro", "accel", "speed"}) {
    const std::string key = "sensors." + sensor + ".scale";
    std::vector<double> scale = settings.numbers(key);
    const auto known = numbers_or_zeros(settings, "filter." + key, static_cast<int>(scale.size()));
    for (std::size_t i = 0; i < scale.size(); ++i) scale[i] = (1 + scale[i]) / (1 + known[i]) - 1;
    setup.constant(sensor + "_scale", scale, std::vector<double>(scale.size()));
  }
  setup.constant("antenna", settings.numbers("parameters.antenna"),
                 settings.numbers("filter.parameters.antenna"));
  const Vec3<double> mounting = settings.vector3("parameters.mounting");
  const Vec3<double> assumed = settings.vector3("filter.parameters.mounting");
  setup.constant("mounting", {mounting.y, mounting.z}, {assumed.y, assumed.z});
  const auto delay = [&](const std::string& table) {
    const std::string key = table + "fix.delay";
    return numbers_or_zeros(settings, settings.has(key) ? key : table + "gnss_velocity.delay",
                            1)[0];
  };
  setup.constant("delay", {delay("sensors.") - delay("filter.sensors.")}, {0});
}

inline constexpr const char* gnss_ins_study =
    R"toml(# A car on an oval, with an industrial MEMS IMU and a plain GNSS receiver.
duration = 60
initial_sigma = { position = 1, velocity = 0.1, attitude = ["0.5 deg", "0.5 deg", "1 deg"] }

[path]
origin = [45, 0, 0]
shape = "ellipse"
radii = [120, 50]
speed = 12

[parameters]
antenna = [0.5, 0, 1]
baseline = [1, 0, 0]
imu_offset = [0, 0, 0]
mounting = [0, 0, 0]

[environment]
magnetic_field = [0, "20 uT", "-45 uT"]

[rates]
imu = 100
gnss = 5
heading = 5
magnetometer = 10
barometer = 10
wheels = 10
constraints = 10
standing = 10

[sensors]
imu = "industrial"
fix = { noise = [1, 1, 2] }
gnss_velocity = { noise = 0.1 }
heading = { noise = "0.3 deg" }
magnetometer = { noise = "1 uT" }
barometer = { noise = 0.5 }
speed = { noise = 0.1 }
lateral = { noise = 0.2 }
vertical = { noise = 0.2 }
rest = { noise = 0.02 }

[filter]
aids = []
gnss_velocity = true
standing = { accel = 0.06, gyro = 0.01 }
)toml";

inline constexpr const char* gnss_ins_extra_study = R"toml(
[initial_sigma]
gyro_scale = 0.005
accel_scale = 0.005
antenna = 0.3
mounting = "2 deg"
delay = 0.05
speed_scale = 0.02
)toml";

}  // namespace kfleet::models
