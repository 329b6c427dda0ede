#include "host/engine/run/backend.hpp"

#include <algorithm>

#include "host/engine/cache/kernels.hpp"
#include "host/support/instruction_sets.hpp"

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

Backend best_cpu_backend(const RegisteredModel& model) {
  const std::vector<Backend> backends = cpu_backends(model);
  if (backends.empty()) {
    throw std::runtime_error(
        "the model was built for another processor; build it here, or with -DKFLEET_CPUS=all");
  }
  return backends[0];
}

std::vector<int> fastest_devices(const std::vector<Device>& devices) {
  const auto fastest = std::ranges::max_element(
      devices, {}, [](const Device& device) { return device.multiprocessors * device.hertz; });
  std::vector<int> alike;
  for (int index = 0; index < std::ssize(devices); ++index) {
    if (devices[index].name == fastest->name) alike.push_back(index);
  }
  return alike;
}

std::vector<int> devices_of_rank(const std::vector<int>& devices, int rank, int count) {
  std::vector<int> own;
  for (std::size_t i = rank; i < devices.size(); i += count) own.push_back(devices[i]);
  if (own.empty() && !devices.empty()) own.push_back(devices[rank % devices.size()]);
  return own;
}

std::optional<Backend> cuda_backend(const RegisteredModel& model, Ranks* ranks) {
  const std::vector<Device> all = find_devices().usable;
  std::vector<int> own = fastest_devices(all);
  std::string taken;  // By all ranks. A scheduler may show each one other devices.
  if (ranks != nullptr) {
    own = devices_of_rank(own, ranks->local_rank(), ranks->local_count());
    for (const int index : own) taken += all[index].identity;
    taken = ranks->join(taken);
  }
  if (own.empty()) return std::nullopt;
  const Device& first = all[own[0]];
  Backend backend{"cuda", first.name, Kernels(), fmt::format("sm_{}", first.compute_capability),
                  first};
  if (!is_ready_built(model, backend.code) && !can_be_compiled(model)) return std::nullopt;
  for (const int index : own) {
    const std::string& identity = all[index].identity;
    int sharers = 0;
    for (std::size_t at = 0; at < taken.size(); at += identity.size())
      sharers += taken.compare(at, identity.size(), identity) == 0 ? 1 : 0;
    backend.devices.push_back({index, std::max(1, sharers)});
  }
  return backend;
}

KernelVariant general_variant(const Plan& plan) {
  KernelVariant variant{plan.layout().filter_type, plan.layout().readings};
  if (plan.model->source.sparsities.empty()) variant.sparsity = plan.description.sparsity;
  return variant;
}

Backend with_kernels(Backend backend, const Plan& plan, Precision precision) {
  if (!backend.kernels) return backend;
  const bool is_single = precision == Precision::f32;
  const KernelVariant variant = general_variant(plan);
  if (backend.variant != variant ||
      !(is_single ? backend.kernels->f32.exist() : backend.kernels->f64.exist()))
    backend.kernels = kernels_of(*plan.model, backend.code, is_single, variant);
  backend.variant = variant;
  return backend;
}

DeviceRelease::~DeviceRelease() {
  if (!backend.is_device()) return;
  if (backend.kernels->tools.release != nullptr) backend.kernels->tools.release();
  release_devices_of_all_kernels();
}

}  // namespace kfleet
