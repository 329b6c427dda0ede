#include "host/input/study/noise_file.hpp"

#include <yaml-cpp/yaml.h>

#include <cmath>
#include <map>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

const std::map<std::string, std::string> our_noise_keys = {
    {"gyroscope_noise_density", "gyro.noise_density"},
    {"gyroscope_random_walk", "gyro.bias_walk"},
    {"accelerometer_noise_density", "accel.noise_density"},
    {"accelerometer_random_walk", "accel.bias_walk"}};

/// Kalibr's results have them one level down, under imu0.
void gather(const YAML::Node& node, int levels, const std::string& file,
            std::map<std::string, Assignment>& found) {
  if (!node.IsMap()) return;
  for (const auto& pair : node) {
    const std::string& name = pair.first.Scalar();
    if (!our_noise_keys.contains(name)) {
      if (levels > 0) gather(pair.second, levels - 1, file, found);
      continue;
    }
    const std::string origin = fmt::format("{}:{}", file, pair.first.Mark().line + 1);
    const auto number = parse_number(pair.second.Scalar());
    if (!number || !std::isfinite(*number) || *number < 0)
      refuse("{}: {}: found '{:.60}'; expected a number, zero or more", origin, name,
             pair.second.Scalar());
    if (found.contains(name))
      refuse("{}: found {} a second time; expected one IMU in the file", origin, name);
    found[name] = {our_noise_keys.at(name), Written::of_numbers({*number}), origin};
  }
}

}  // namespace

std::vector<Assignment> parse_noise_file(std::string text, const std::string& file) {
  if (text.starts_with("%YAML:")) text[0] = '#';  // OpenCV's first line is no YAML.
  std::map<std::string, Assignment> found;
  try {
    gather(YAML::Load(text), 1, file, found);
  } catch (const YAML::Exception& error) {
    refuse("{}:{}: not valid YAML: {}", file, error.mark.line + 1, error.msg);
  }
  std::vector<Assignment> assignments;
  for (const auto& [theirs, ours] : our_noise_keys) {
    if (!found.contains(theirs))
      refuse("{}: {} is missing; expected an IMU's file from Kalibr or EuRoC", file, theirs);
    assignments.push_back(found.at(theirs));
  }
  return assignments;
}

}  // namespace kfleet
