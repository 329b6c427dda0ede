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
      has_any = has_any ||
                (sensor.quantity == SensorQuantity::angular_rate && sensor.unit == "rad/s") ||
                (sensor.quantity == SensorQuantity::specific_force && sensor.unit == "m/s^2");
    }
  }
  return has_any;
}

std::vector<Assignment> keys_of_grade(const std::string& grade, const std::string& origin,
                                      const std::vector<Field>& schema) {
  const Grade& found = *std::ranges::find(grades, grade, &Grade::name);
  std::vector<Assignment> all;
  for (const Field& field : schema) {
    const AnyKey key = field.id();
    const bool is_gyro = field.quantity == SensorQuantity::angular_rate;
    if (key.side() == Side::filter ||
        (!is_gyro && field.quantity != SensorQuantity::specific_force))
      continue;
    const auto& [density, bias, walk] = is_gyro ? found.gyro : found.accel;
    const char* const value = key.is(keys::sensor.noise_density) ? density
                              : key.is(keys::sensor.bias)        ? "random"
                              : key.is(keys::sensor.bias_sigma)  ? bias
                              : key.is(keys::sensor.bias_walk)   ? walk
                                                                 : nullptr;
    if (value != nullptr) all.push_back({key.name(), Written::of_text(value), origin});
  }
  return all;
}

}  // namespace kfleet
