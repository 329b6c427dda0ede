#include "host/engine/world/distortion.hpp"

namespace kfleet {

Eigen::MatrixXd distortion_of(const Study& study, const std::string& table, const Sensor& sensor) {
  const auto given = [&](const char* name, int count) {
    return study.has(table + name) ? study.numbers(table + name) : Numbers(count);
  };
  if (sensor.dof > 3) return Eigen::MatrixXd::Identity(sensor.dof, sensor.dof);
  const Numbers scale = given("scale", sensor.dof);
  const Numbers across = given("misalignment", 6);
  auto next_across = across.begin();
  Eigen::MatrixXd distortion = Eigen::MatrixXd::Identity(sensor.dof, sensor.dof);
  for (int i = 0; i < sensor.dof; ++i) {
    for (int j = 0; j < sensor.dof; ++j) distortion(i, j) += i == j ? scale[i] : *next_across++;
  }
  return distortion;
}

}  // namespace kfleet
