#include "host/engine/run/choose.hpp"

#include "host/engine/run/compare.hpp"
#include "kernels/cuda/devices.hpp"

namespace kfleet {
namespace {

/// A filter's steps are in sequence, so fewer runs than this leave a device all but idle.
constexpr std::uint32_t least_runs_for_a_device = 256;

Backend best_cpu(const Plan& plan) {
  const std::vector<Backend> backends = cpu_backends(*plan.model);
  if (backends.empty()) {
    throw std::runtime_error(
        "the model was built for another processor; build it here, or with -DKFLEET_CPUS=all");
  }
  return with_kernels(backends[0], *plan.model, plan.precision);
}

}  // namespace

Backend device_if_it_agrees(const Plan& plan, const Backend& device, const Backend& cpu,
                            Warnings& warnings) {
  const BatchRequest trial{.runs = 8, .events = 2000};
  try {
    const Batch on_device = Launcher(plan, device, plan.precision).run(trial, {});
    const Batch on_cpu = Launcher(plan, cpu, plan.precision).run(trial, {});
    const auto first_step = [&](const Batch& batch) {
      return batch.step_sums[Layout::step(0, StepStateColumn::variance)];
    };
    const double difference = std::max(largest_difference(plan, on_device, on_cpu),
                                       std::abs(first_step(on_device) / first_step(on_cpu) - 1));
    if (difference <= allowed_difference(plan.precision))
      return with_kernels(device, *plan.model, plan.precision);
    warnings.add("{} and the CPU differ by {:.2g} on a trial, so the CPU runs the study",
                 device.target, difference);
  } catch (const std::runtime_error& error) {
    warnings.add("{} failed a trial, so the CPU runs the study: {}", device.target, error.what());
  }
  return cpu;
}

Backend choose_backend(std::string_view wanted, const Plan& plan, std::uint64_t instances,
                       Warnings& warnings) {
  if (wanted == "reference") return reference_backend();
  if (wanted == "cuda") {
    if (auto device = cuda_backend(*plan.model))
      return with_kernels(*device, *plan.model, plan.precision);
    const Devices devices = find_devices();
    throw std::runtime_error(fmt::format(
        "--backend cuda: {}. Use --backend cpu or auto",
        devices.usable.empty() ? devices.why_none
                               : "the plugin was built without CUDA; give --plugin its header"));
  }
  if (wanted == "auto" && instances >= least_runs_for_a_device) {
    if (const auto device = cuda_backend(*plan.model)) {
      return device_if_it_agrees(plan, *device, best_cpu(plan), warnings);
    }
  }
  return best_cpu(plan);
}

}  // namespace kfleet
