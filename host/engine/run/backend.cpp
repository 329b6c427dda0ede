#include "host/engine/run/backend.hpp"

#include "kernels/cpu/instruction_sets.hpp"
#include "kernels/cuda/devices.hpp"

namespace kfleet {

Backend reference_backend() { return {"reference", "Eigen"}; }

std::vector<Backend> cpu_backends(const RegisteredModel& model) {
  std::vector<Backend> backends;
  for (const Build& build : model.builds) {
    if (cpu_supports(build.target))
      backends.push_back({"cpu", std::string(build.target), build.kernels});
  }
  return backends;
}

std::optional<Backend> cuda_backend(const RegisteredModel& model) {
  const Devices devices = find_devices();
  for (const Build& build : model.builds) {
    if (build.target == "cuda" && !devices.usable.empty()) {
      return Backend{"cuda", devices.usable[0].name, build.kernels};
    }
  }
  return std::nullopt;
}

}  // namespace kfleet
