#include "host/input/study/imu_grades.hpp"

#include <algorithm>
#include <array>

namespace kfleet {
namespace {

struct Grade {
  const char* name;
  /// Each has the noise density, the bias at turn-on and its walk.
  std::array<const char*, 3> gyro;
  std::array<const char*, 3> accel;
};

constexpr std::array<Grade, 4> grades = {{
    {"consumer",
     {"0.6 deg/sqrt(h)", "0.3 deg/s", "100 deg/h/sqrt(h)"},
     {"0.12 m/s/sqrt(h)", "15 mg", "1 mg/sqrt(h)"}},
    {"industrial",
     {"0.2 deg/sqrt(h)", "0.05 deg/s", "20 deg/h/sqrt(h)"},
     {"0.05 m/s/sqrt(h)", "2 mg", "0.2 mg/sqrt(h)"}},
    {"tactical",
     {"0.05 deg/sqrt(h)", "1 deg/h", "0.5 deg/h/sqrt(h)"},
     {"0.02 m/s/sqrt(h)", "0.5 mg", "0.05 mg/sqrt(h)"}},
    {"navigation",
     {"0.002 deg/sqrt(h)", "0.005 deg/h", "0.002 deg/h/sqrt(h)"},
     {"0.005 m/s/sqrt(h)", "0.025 mg", "0.005 mg/sqrt(h)"}},
}};

}  // namespace

bool has_an_imu(const Description& description) {
  bool has_any = false;
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      if (sensor.name == "imu") return false;
      has_any = has_any || (sensor.name == "gyro" && sensor.unit == "rad/s") ||
                (sensor.name == "accel" && sensor.unit == "m/s^2");
    }
  }
  return has_any;
}

std::vector<Assignment> keys_of_grade(const std::string& grade, const std::string& origin,
                                      const std::vector<Field>& schema) {
  const Grade& found = *std::ranges::find(grades, grade, &Grade::name);
  std::vector<Assignment> all;
  for (const auto& [table, values] :
       {std::pair{"sensors.gyro.", found.gyro}, {"sensors.accel.", found.accel}}) {
    for (const auto& [name, value] : {std::pair{"noise_density", values[0]},
                                      {"bias", "random"},
                                      {"bias_sigma", values[1]},
                                      {"bias_walk", values[2]}}) {
      const std::string key = std::string(table) + name;
      if (field_named(schema, key) != nullptr)
        all.push_back({key, Written::of_text(value), origin});
    }
  }
  return all;
}

}  // namespace kfleet
