#include "host/engine/run/backend.hpp"

#include "host/engine/cache/kernels.hpp"
#include "host/support/instruction_sets.hpp"
#include "kernels/cuda/devices.hpp"

namespace kfleet {

Backend reference_backend() { return {"reference", "Eigen"}; }

std::vector<Backend> cpu_backends(const RegisteredModel& model) {
  std::vector<Backend> runnable;
  for (const char* target : {"avx512", "avx2", "baseline"}) {
    if (cpu_supports(target)) runnable.push_back({"cpu", target, Kernels(), target});
  }
  std::vector<Backend> ready = runnable;
  std::erase_if(ready,
                [&](const Backend& backend) { return !is_ready_built(model, backend.code); });
  if (ready.empty() && can_be_compiled(model)) ready.push_back(runnable[0]);
  return ready;
}

std::optional<Backend> cuda_backend(const RegisteredModel& model) {
  const Devices devices = find_devices();
  if (devices.usable.empty()) return std::nullopt;
  const Device& device = devices.usable[0];
  const std::string code = fmt::format("sm_{}", device.compute_capability);
  if (!is_ready_built(model, code) && !can_be_compiled(model)) return std::nullopt;
  return Backend{"cuda", device.name, Kernels(), code};
}

Backend with_kernels(Backend backend, const RegisteredModel& model, Precision precision) {
  const bool is_single = precision == Precision::f32;
  if (backend.kernels &&
      (is_single ? backend.kernels->f32 == nullptr : backend.kernels->f64 == nullptr))
    backend.kernels = kernels_of(model, backend.code, is_single);
  return backend;
}

}  // namespace kfleet
