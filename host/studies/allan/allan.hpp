#pragma once

#include "host/input/study/load.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

/// Finds an IMU's noise from a log of it at rest, writes the results, and returns them in words.
/// `source` is a study with [log.imu], or the recording itself.
std::string run_allan(const std::string& source, std::vector<Override> overrides,
                      const std::filesystem::path& folder, Warnings& warnings);

}  // namespace kfleet
