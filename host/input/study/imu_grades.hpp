#pragma once

// sensors.imu stands for the noise and the biases of a typical IMU.

#include "host/input/keys/written.hpp"
#include "host/input/study/schema.hpp"

namespace kfleet {

/// Whether the model has a gyro or an accelerometer, and no sensor named "imu".
bool has_an_imu(const Description& description);

/// Those keys of the grade that the schema has.
std::vector<Assignment> keys_of_grade(const std::string& grade, const std::string& origin,
                                      const std::vector<Field>& schema);

}  // namespace kfleet
