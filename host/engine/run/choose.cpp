#include "host/engine/run/choose.hpp"

#include "host/engine/run/compare.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

Backend best_cpu(const Plan& plan) {
  const std::vector<Backend> backends = cpu_backends(*plan.model);
  if (backends.empty()) {
    throw std::runtime_error(
        "the model was built for another processor; build it here, or with -DKFLEET_CPUS=all");
  }
  return backends[0];
}

Choice loaded(Choice choice, const Plan& plan) {
  choice.backend = with_kernels(choice.backend, plan, plan.precision);
  return choice;
}

/// Whether the device gives the CPU's results for a few runs. If not, it warns.
bool agrees(const Plan& plan, const Backend& device, const Backend& cpu, Warnings& warnings) {
  const BatchRequest trial{.runs = 8, .events = 2000};
  const Precision precision = is_comparable(plan, plan.precision) ? plan.precision : Precision::f64;
  try {
    const Batch on_device = Launcher(plan, device, precision).run(trial, {});
    const Batch on_cpu = Launcher(plan, cpu, precision).run(trial, {});
    const auto first_step = [&](const Batch& batch) {
      return batch.step_sums[Layout::step(0, StepStateColumn::variance)];
    };
    const double difference = std::max(largest_difference(plan, on_device, on_cpu),
                                       std::abs(first_step(on_device) / first_step(on_cpu) - 1));
    if (difference <= allowed_difference(precision)) return true;
    warnings.add("{} and the CPU differ by {:.2g} on a trial, so the CPU runs the study",
                 device.target, difference);
  } catch (const std::runtime_error& error) {
    warnings.add("{} failed a trial, so the CPU runs the study: {}", device.target, error.what());
  }
  return false;
}

void advise(const Plan& plan, const Workload& workload, const Backend& backend,
            std::vector<std::string>& notes) {
  constexpr int slow_f64 = 32;
  constexpr double busy_warps = 8;  // Of a multiprocessor
  const Device& device = backend.device;
  if (plan.precision == Precision::f64 && device.f64_ratio >= slow_f64) {
    notes.push_back(
        fmt::format("{} computes f64 {} times slower than f32; try --precision f32, and compare "
                    "the two on a few runs",
                    device.name, device.f64_ratio));
  }
  const double wanted =
      busy_warps * device.multiprocessors * static_cast<double>(backend.devices.size());
  const double warps = workload.groups(filters_in_a_warp(plan));
  if (warps < wanted / 2) {
    notes.push_back(fmt::format(
        "too few runs leave {} mostly idle: it has {} to run at once, and about {:.0f} would take "
        "it little longer",
        device.name, counted(workload.instances, "filter"), wanted * filters_in_a_warp(plan)));
  }
}

}  // namespace

Choice faster_backend(const Plan& plan, const Workload& workload, const Backend& device,
                      const Backend& cpu, int threads, Warnings& warnings) {
  const double on_cpu = seconds_on_cpu(plan, workload, cpu.target, threads);
  const double on_device =
      seconds_on_devices(plan, workload, device.device, device.devices.size(), plan.precision);
  const bool is_faster = on_device < on_cpu;
  if (is_faster && !agrees(plan, device, cpu, warnings)) return {cpu};
  Choice choice{is_faster ? device : cpu};
  choice.notes = {fmt::format(
      "auto takes the {}: {} of {} in {} should take about {:.2g} s on {} × {} with its start, and "
      "{:.2g} s on {}",
      is_faster ? "GPU" : "CPU", counted(workload.instances * workload.repeats, "filter"),
      counted(plan.timeline.steps, "step"), name_of(plan.precision), on_device,
      device.devices.size(), device.target, on_cpu, counted(threads, "core"))};
  advise(plan, workload, device, choice.notes);
  return choice;
}

Choice choose_backend(std::string_view wanted, const Plan& plan, const Workload& workload,
                      int threads, Warnings& warnings, Ranks* ranks) {
  if (wanted == "reference") return {reference_backend()};
  if (wanted == "cuda") {
    if (const auto device = cuda_backend(*plan.model, ranks)) {
      Choice choice{*device};
      advise(plan, workload, *device, choice.notes);
      return loaded(choice, plan);
    }
    const Devices devices = find_devices();
    throw std::runtime_error(fmt::format(
        "--backend cuda: {}. Use --backend cpu or auto",
        devices.usable.empty() ? devices.why_none
                               : "the plugin was built without CUDA; give --plugin its header"));
  }
  Choice choice{best_cpu(plan)};
  if (wanted != "auto") return loaded(choice, plan);
  const double on_cpu = seconds_on_cpu(plan, workload, choice.backend.target, threads);
  if (ranks == nullptr && on_cpu < device_start_seconds) {
    if (may_have_devices()) {
      choice.notes = {
          fmt::format("auto takes the CPU: {} of {} should take it about {:.2g} s, less than a GPU "
                      "takes to start",
                      counted(workload.instances * workload.repeats, "filter"),
                      counted(plan.timeline.steps, "step"), on_cpu)};
    }
  } else if (const auto device = cuda_backend(*plan.model, ranks)) {
    choice = faster_backend(plan, workload, *device, choice.backend, threads, warnings);
  }
  return loaded(choice, plan);
}

}  // namespace kfleet
