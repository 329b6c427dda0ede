#include "host/engine/run/choose.hpp"

#include <future>

#include "host/engine/cache/kernels.hpp"
#include "host/engine/cache/recipe.hpp"
#include "host/engine/run/compare.hpp"
#include "host/engine/run/lean.hpp"
#include "host/engine/run/trial.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::optional<KernelVariant> lean_for(const Backend& backend, const Plan& plan,
                                      const Workload& workload) {
  if (workload.kernel == Workload::general) return std::nullopt;
  return lean_variant(backend, plan, workload.instances, workload.kernel == Workload::one_point);
}

/// What a lean kernel leaves out goes to the CPU, or in a sweep to the general kernel. The two are
/// compiled side by side.
Backend loaded(Backend backend, const Plan& plan, const Workload& workload) {
  if (!lean_for(backend, plan, workload)) return with_kernels(backend, plan, plan.precision);
  const bool has_one_point = workload.kernel == Workload::one_point;
  auto beside = std::async(std::launch::async, with_kernels,
                           has_one_point ? best_cpu_backend(*plan.model) : backend, std::cref(plan),
                           plan.precision);
  backend = with_lean_kernel(backend, plan, workload.instances, has_one_point);
  beside.get();
  return has_one_point && backend.lean ? backend : with_kernels(backend, plan, plan.precision);
}

/// The time to compile all of the kernels that the device needs and that are not in the cache.
/// Infinite if one of them cannot be compiled here.
double seconds_to_load(const Backend& device, const Plan& plan, const Workload& workload) {
  const auto seconds_for = [&](const KernelVariant& variant) -> double {
    try {
      const bool is_single = plan.precision == Precision::f32;
      return is_at_hand(*plan.model, device.code, is_single, variant) ? 0
                                                                      : seconds_to_compile(plan);
    } catch (const std::runtime_error&) {
      return HUGE_VAL;
    }
  };
  if (!is_gpu(device.code)) return 0;
  const auto lean = lean_for(device, plan, workload);
  const double of_lean = lean ? seconds_for(*lean) : HUGE_VAL;
  if (of_lean == HUGE_VAL) return seconds_for(general_variant(plan));
  return workload.kernel == Workload::one_point
             ? of_lean
             : std::max(of_lean, seconds_for(general_variant(plan)));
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
  constexpr double busy_warps = 8;  // The busy warps of a multiprocessor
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

std::string filters_in_words(const Plan& plan, const Workload& workload) {
  return fmt::format("{} of {} in {}", counted(workload.instances * workload.repeats, "filter"),
                     counted(plan.timeline.steps, "step"), name_of(plan.precision));
}

Choice automatic(const Plan& plan, const Workload& workload, int threads, Warnings& warnings,
                 Ranks* ranks) {
  constexpr double surely_short = device_start_seconds / 4;
  const Backend cpu = with_kernels(best_cpu_backend(*plan.model), plan, plan.precision);
  if (ranks == nullptr && !may_have_devices()) return {cpu};
  double on_cpu = seconds_on_cpu(plan, workload, cpu.target, threads);
  if (on_cpu > surely_short) on_cpu = timed_on_cpu(plan, workload, cpu, threads);
  if (ranks == nullptr && on_cpu < device_start_seconds) {
    return {cpu,
            {fmt::format("auto takes the CPU: {} should take it about {:.2g} s, less than a GPU "
                         "takes to start",
                         filters_in_words(plan, workload), on_cpu)}};
  }
  const auto device = cuda_backend(*plan.model, ranks);
  Choice choice{cpu};
  if (device && (ranks == nullptr || ranks->rank() == 0))
    choice = faster_backend(plan, workload, *device, cpu, on_cpu, threads, warnings);
  // Trials differ from rank to rank, so the first one decides.
  if (ranks != nullptr && ranks->broadcast(choice.backend.name) != choice.backend.name && device)
    choice.backend = loaded(*device, plan, workload);
  return choice;
}

}  // namespace

Choice faster_backend(const Plan& plan, const Workload& workload, const Backend& device,
                      const Backend& cpu, double on_cpu, int threads, Warnings& warnings) {
  constexpr double clear_lead = 4;
  // What the paper misses of the model's cost on the CPU, it misses on the device too.
  const double dearer = on_cpu / seconds_on_cpu(plan, workload, cpu.target, threads);
  const double transfers = seconds_of_transfers(plan, workload);
  double on_device =
      transfers + dearer * seconds_on_devices(plan, workload, device.device, device.devices.size());
  const bool may_win = device_start_seconds + on_device < on_cpu;
  const double compiling = may_win ? seconds_to_load(device, plan, workload) : 0;
  Choice choice{cpu};
  if (device_start_seconds + compiling + on_device < on_cpu) {
    const Backend ready = loaded(device, plan, workload);
    if (!agrees(plan, ready, cpu, warnings)) return choice;
    if (on_cpu < clear_lead * on_device)
      on_device = transfers + timed_on_devices(plan, workload, ready);
    // Its start and its compiling are spent by now.
    if (on_device < on_cpu) choice.backend = ready;
  }
  const bool takes_device = choice.backend.is_device();
  choice.notes = {fmt::format(
      "auto takes the {}: {} should take about {:.2g} s on {} × {} with its start, and {:.2g} s on "
      "{}",
      takes_device ? "GPU" : "CPU", filters_in_words(plan, workload),
      device_start_seconds + on_device, device.devices.size(), device.target, on_cpu,
      counted(threads, "core"))};
  if (compiling == HUGE_VAL) {
    choice.notes[0] += ". The GPU's kernel cannot be compiled here; --backend cuda says why";
  } else if (compiling > 0 && !takes_device) {
    choice.notes[0] += fmt::format(
        ". The GPU's kernel would first take about {:.0f} s to compile; --backend cuda does that "
        "once",
        compiling);
  }
  advise(plan, workload, device, choice.notes);
  return choice;
}

Choice choose_backend(std::string_view wanted, const Plan& plan, const Workload& workload,
                      int threads, Warnings& warnings, Ranks* ranks) {
  if (wanted == "reference") return {reference_backend()};
  if (wanted == "auto" && plan.filter.switches.has_per_run_logs) {
    // A trial brings no logs, and so runs on the timeline's own.
    Plan on_one_log = plan;
    on_one_log.filter.switches.has_per_run_logs = false;
    return automatic(on_one_log, workload, threads, warnings, ranks);
  }
  if (wanted == "auto") return automatic(plan, workload, threads, warnings, ranks);
  if (wanted != "cuda") return {loaded(best_cpu_backend(*plan.model), plan, workload)};
  if (const auto device = cuda_backend(*plan.model, ranks)) {
    Choice choice{loaded(*device, plan, workload)};
    advise(plan, workload, *device, choice.notes);
    return choice;
  }
  const Devices devices = find_devices();
  throw std::runtime_error(fmt::format(
      "--backend cuda: {}. Use --backend cpu or auto",
      devices.usable.empty() ? devices.why_none
                             : "the plugin was built without CUDA; give --plugin its header"));
}

}  // namespace kfleet
