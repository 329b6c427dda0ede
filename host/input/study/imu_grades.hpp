#pragma once

// sensors.imu stands for the noise and the biases of a typical IMU.

#include "host/input/study/schema.hpp"
#include "host/input/study/written.hpp"

namespace kfleet {

inline constexpr const char* grade_key = "sensors.imu";

/// Empty unless the model has a gyro or an accelerometer, and no sensor of the key's name.
std::optional<Key> grade_key_of(const Description& description);

/// Those keys of the grade that the schema has.
std::vector<Assignment> keys_of_grade(const std::string& grade, const std::string& origin,
                                      const std::vector<Field>& schema);

}  // namespace kfleet
