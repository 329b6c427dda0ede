#include "host/engine/dense/corrections.hpp"

#include <Eigen/Core>

namespace kfleet {
namespace {

void undo_distortion(const DenseSetup& setup, const Sensor& sensor, double* numbers) {
  if (sensor.geometry != Geometry::linear || sensor.dof > 3) return;
  Eigen::Map<Eigen::VectorXd> vector(numbers, sensor.dof);
  const Eigen::VectorXd raw = vector;
  for (int axis = 0; axis < sensor.dof; ++axis) {
    const int row =
        setup.description.layout.correction(sensor.first_channel + axis, CorrectionField::by_x);
    vector[axis] += Eigen::Map<const Eigen::VectorXd>(setup.parameters + row, sensor.dof).dot(raw);
  }
}

}  // namespace

Numbers corrected(const DenseSetup& setup, int source, const Numbers& reading) {
  const Source& read = setup.description.sources[source];
  Numbers step(read.dof);
  for (int i = 0; i < read.dof; ++i) {
    step[i] = -setup.parameters[setup.description.layout.correction(
        read.sensors[0].first_channel + i, CorrectionField::bias)];
  }
  Numbers result =
      step == Numbers(read.dof) ? reading : setup.functions.reading_plus(source, reading, step);
  for (const Sensor& sensor : read.sensors)
    undo_distortion(setup, sensor, &result[sensor.first_reading]);
  return result;
}

Numbers corrected_truth(const DenseSetup& setup, Numbers truth) {
  for (const Source& source : setup.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      if (sensor.has_bias_state())
        undo_distortion(setup, sensor, &truth[setup.description.core_size + sensor.first_bias]);
    }
  }
  return truth;
}

}  // namespace kfleet
