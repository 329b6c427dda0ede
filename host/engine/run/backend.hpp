#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/engine/plan/plan.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

struct Backend {
  std::string name;                ///< cpu, cuda or reference
  std::string target;              ///< The instruction set or the device
  std::optional<Kernels> kernels;  ///< The reference has none. They are null until with_kernels().
  std::string code;                ///< What they are compiled for: the instruction set, or sm_80
};

Backend reference_backend();

/// One for each instruction set that is ready built and that this processor runs, the best first.
/// If there is none, the processor's best, unless the model cannot be compiled here.
std::vector<Backend> cpu_backends(const RegisteredModel& model);

/// Empty if there is no device.
std::optional<Backend> cuda_backend(const RegisteredModel& model);

/// With the kernel of this precision loaded, and first compiled if need be.
Backend with_kernels(Backend backend, const RegisteredModel& model, Precision precision);

}  // namespace kfleet
