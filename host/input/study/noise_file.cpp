#include "host/input/study/noise_file.hpp"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

constexpr std::string_view imu_utils_mark = " (imu_utils)";

struct NoiseKey {
  const char* ours;
  /// Kalibr's first. Then those of imu_utils and VINS, of LIO-SAM, and of OpenVINS's and ORB-SLAM's
  /// nodes.
  std::vector<std::string> theirs;
};

const std::vector<NoiseKey> noise_keys = {
    {"accel.noise_density",
     {"accelerometer_noise_density", "acc_n", "imuaccnoise", "accel_noise_density", "noiseacc"}},
    {"accel.bias_walk",
     {"accelerometer_random_walk", "acc_w", "imuaccbiasn", "accel_random_walk", "accwalk"}},
    {"gyro.noise_density",
     {"gyroscope_noise_density", "gyr_n", "imugyrnoise", "gyro_noise_density", "noisegyro"}},
    {"gyro.bias_walk",
     {"gyroscope_random_walk", "gyr_w", "imugyrbiasn", "gyro_random_walk", "gyrowalk"}}};

/// They may lie at any depth: under imu0, or under a node's name and ros__parameters.
class NoiseSearch {
 public:
  explicit NoiseSearch(std::string file) : file_(std::move(file)) {}

  void gather(const YAML::Node& node, const std::string& parent, int levels) {
    constexpr int most_keys = 100'000;  // Aliases can make a small file a huge tree.
    if (!node.IsMap()) return;
    for (const auto& pair : node) {
      if (++keys_ > most_keys)
        refuse("{}: found over {} keys; expected an IMU's noise", file_, most_keys);
      const std::string& name = pair.first.Scalar();
      const std::string last_part = lower_case(name.substr(name.rfind('.') + 1));
      const auto key = std::ranges::find_if(noise_keys, [&](const NoiseKey& each) {
        return std::ranges::count(each.theirs, last_part) > 0;
      });
      if (key != noise_keys.end()) {
        take(*key, name, pair.second, fmt::format("{}:{}", file_, pair.first.Mark().line + 1),
             parent);
      } else if (levels > 0) {
        gather(pair.second, name, levels - 1);
      }
    }
  }

  std::vector<Assignment> assignments() const {
    std::vector<Assignment> all;
    for (const NoiseKey& key : noise_keys) {
      const auto of = [&](const std::string& axis) { return found_.find({key.ours, axis}); };
      const bool has_axes = of("x-axis") != found_.end() && of("y-axis") != found_.end() &&
                            of("z-axis") != found_.end();
      const auto whole = of("avg-axis") != found_.end() ? of("avg-axis") : of("");
      if (whole != found_.end()) {
        all.push_back(whole->second);
      } else if (has_axes) {
        all.push_back(of("x-axis")->second);
        all.back().value = Written::of_numbers({of("x-axis")->second.value.number,
                                                of("y-axis")->second.value.number,
                                                of("z-axis")->second.value.number});
      } else {
        refuse(
            "{}: {} is missing; expected an IMU's file as Kalibr, EuRoC, OpenVINS, imu_utils or "
            "allan_variance_ros has it",
            file_, key.theirs[0]);
      }
    }
    return all;
  }

 private:
  void take(const NoiseKey& key, const std::string& name, const YAML::Node& value,
            std::string origin, const std::string& parent) {
    const auto number = parse_number(value.Scalar());
    if (!number || !std::isfinite(*number) || *number < 0)
      refuse("{}: {}: found '{:.60}'; expected a number, zero or more", origin, name,
             value.Scalar());
    const std::string axis = parent.ends_with("-axis") ? parent : "";
    if (found_.contains({key.ours, axis}))
      refuse("{}: found {} a second time; expected one IMU in the file", origin, name);
    if (!axis.empty()) origin += imu_utils_mark;
    found_[{key.ours, axis}] = {key.ours, Written::of_numbers({*number}), origin};
  }

  std::string file_;
  int keys_ = 0;
  std::map<std::pair<std::string, std::string>, Assignment> found_;  ///< By our key and the axis
};

}  // namespace

std::vector<Assignment> parse_noise_file(std::string text, const std::string& file) {
  constexpr int deepest = 6;
  if (text.starts_with("%YAML:")) text[0] = '#';  // OpenCV's first line is no YAML.
  NoiseSearch search(file);
  try {
    search.gather(YAML::Load(text), "", deepest);
  } catch (const YAML::Exception& error) {
    refuse("{}:{}: not valid YAML: {}", file, error.mark.line + 1, error.msg);
  }
  return search.assignments();
}

std::string warning_of_noise_from(const std::string& origin) {
  if (!origin.ends_with(imu_utils_mark)) return "";
  return origin +
         ": its values are taken as a density and a walk, as imu_utils documents them. Its later "
         "versions write the sigma of one sample, which is the root of the rate times as large, "
         "and the "
         "bias instability; `kfleet tune` finds the noise that fits a log";
}

}  // namespace kfleet
