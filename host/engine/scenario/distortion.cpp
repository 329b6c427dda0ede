#include "host/engine/scenario/distortion.hpp"

namespace kfleet {

Eigen::MatrixXd distortion_of(const Study& study, const Sensor& sensor, Side side) {
  if (sensor.dof > 3) return Eigen::MatrixXd::Identity(sensor.dof, sensor.dof);
  const Numbers scale =
      study.get(keys::sensor.scale.of(sensor, side)).value_or(Numbers(sensor.dof));
  const Numbers across = study.get(keys::sensor.misalignment.of(sensor, side)).value_or(Numbers(6));
  auto next_across = across.begin();
  Eigen::MatrixXd distortion = Eigen::MatrixXd::Identity(sensor.dof, sensor.dof);
  for (int i = 0; i < sensor.dof; ++i) {
    for (int j = 0; j < sensor.dof; ++j) distortion(i, j) += i == j ? scale[i] : *next_across++;
  }
  return distortion;
}

}  // namespace kfleet
