#include "host/engine/run/trial.hpp"

#include <algorithm>
#include <chrono>

#include "host/engine/run/together.hpp"

namespace kfleet {

double timed_on_cpu(const Plan& plan, const Workload& workload, const Backend& cpu, int threads) {
  constexpr double least_seconds = 0.002;
  constexpr double most_seconds = 0.1;
  const double enough = std::clamp(seconds_on_cpu(plan, workload, cpu.target, threads) / 40,
                                   least_seconds, most_seconds);
  const Launcher launcher(plan, cpu, plan.precision);
  const int lanes = filters_in_a_pack(plan, cpu.target);
  const std::size_t all = plan.timeline.events.size();
  // Each lap is longer, until one is long enough to tell. Only the last counts, with warm caches.
  BatchRequest lap{.runs = static_cast<std::uint32_t>(lanes), .events = 64, .sums_steps = false};
  for (;; lap.events < all ? lap.events *= 4 : lap.runs *= 4) {
    const auto start = std::chrono::steady_clock::now();
    launcher.run(lap, {});
    const double seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    constexpr std::uint32_t most_packs = 16;
    if (4 * seconds < enough && lap.runs < most_packs * lanes) continue;
    const double of_a_pack = seconds * lanes / lap.runs * static_cast<double>(all) /
                             static_cast<double>(std::min(all, lap.events));
    return of_a_pack * static_cast<double>(workload.repeats) *
           std::max(1.0, workload.groups(lanes) / threads);
  }
}

double timed_on_devices(const Plan& plan, const Workload& workload, const Backend& device) {
  constexpr std::size_t share_of_the_timeline = 16;
  const int in_a_warp = filters_in_a_warp(plan);
  const double warps = workload.groups(in_a_warp) / static_cast<double>(device.devices.size());
  const double at_once =
      std::ceil(std::min<double>(warps, resident_warps * device.device.multiprocessors));
  const std::size_t all = plan.timeline.events.size();
  const PointRows point{plan.filter.parameters, plan.filter.switches,
                        static_cast<std::uint32_t>(at_once * in_a_warp)};
  const BatchRequest lap{.runs = point.runs_per_point,
                         .events = (all + share_of_the_timeline - 1) / share_of_the_timeline,
                         .sums_steps = false,
                         .points = workload.kernel == Workload::one_point ? nullptr : &point};
  const Launcher launcher(plan, device, plan.precision);
  const DeviceTools tools = launcher.kernels_for(lap).tools;
  // The first launch also loads the kernel's code.
  BatchRequest first = lap;
  first.runs = first.events = 1;
  launcher.run(first, {});
  const DerivedColumn one{DerivedColumn::one};
  const Term runs{plan.layout().run_columns(), plan.layout().run_columns()};
  const Reduction fetches_little{&one, 1, &runs, 1, plan.layout(), 1};
  const double before = tools.kernel_seconds();
  run_together({{&launcher, lap, {}, {}, &fetches_little}}, {});
  return (tools.kernel_seconds() - before) * static_cast<double>(all) /
         static_cast<double>(lap.events) * std::max(1.0, warps / at_once) *
         static_cast<double>(workload.repeats);
}

}  // namespace kfleet
