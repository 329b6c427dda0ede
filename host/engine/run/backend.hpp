#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernels/run/launch.hpp"
#include "models/registry.hpp"

namespace kfleet {

struct Backend {
  std::string name;                ///< cpu, cuda or reference
  std::string target;              ///< The instruction set or the device
  std::optional<Kernels> kernels;  ///< The reference has none.
};

Backend reference_backend();

/// One for each instruction set that is built in and that this processor runs, the best first.
std::vector<Backend> cpu_backends(const RegisteredModel& model);

/// Empty if there is no device.
std::optional<Backend> cuda_backend(const RegisteredModel& model);

}  // namespace kfleet
