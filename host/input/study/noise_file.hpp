#pragma once

#include "host/input/keys/written.hpp"

namespace kfleet {

/// The densities and walks in a Kalibr or EuRoC YAML file, as gyro.noise_density, gyro.bias_walk
/// and the same of accel.
std::vector<Assignment> parse_noise_file(std::string text, const std::string& file);

/// What to warn of for a value with this origin, if anything.
std::string warning_of_noise_from(const std::string& origin);

}  // namespace kfleet
