#include "host/studies/bench/timings.hpp"

#include <algorithm>
#include <chrono>

#include "host/analysis/statistics/run_tally.hpp"
#include "host/engine/run/compare.hpp"
#include "host/engine/run/lean.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

constexpr std::uint32_t most_timed_runs = 1 << 22;
constexpr std::uint32_t growth = 4;

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

Plan with_runs(Plan plan, std::uint32_t runs, Precision precision, std::uint64_t samples) {
  plan.runs = runs;
  plan.first_run = 0;
  plan.adds_runs = false;
  plan.precision = precision;
  plan.analysis = {};
  sample_per_block(plan, samples);
  return plan;
}

/// Compares the figures of the runs that both have. Rounding may turn a gate or a match, so their
/// mean may also be as far apart as chance takes it.
void compare(const Numbers& found, const Numbers& expected, Precision precision, Timing& timing) {
  constexpr double far_beyond_chance = 0.9999;
  const std::size_t both = std::min(found.size(), expected.size());
  Ratio ratio;
  std::size_t lone_failures = 0;
  for (std::size_t run = 0; run < both; ++run) {
    if (std::isfinite(found[run] + expected[run])) ratio.add(found[run], expected[run]);
    lone_failures += std::isfinite(found[run]) == std::isfinite(expected[run]) ? 0 : 1;
  }
  timing.difference = std::abs(ratio.value() - 1);
  const double allowed =
      allowed_difference(precision) + ratio.half_width(far_beyond_chance).value_or(0);
  timing.agrees = !(timing.difference > allowed) &&
                  static_cast<double>(lone_failures) <=
                      allowed_difference(precision) * static_cast<double>(both);
}

/// Returns each run's NEES ÷ dof in the largest batch. Run k is the same in every batch.
Numbers time_series(TimingSeries& series, const Plan& plan, std::uint64_t samples,
                    Execution execution, const Numbers* expected) {
  constexpr double most_seconds = 2.5;  // The time of a batch
  constexpr double too_short = 0.1;
  constexpr int laps = 3;
  execution.backend = series.backend;
  Numbers ratios;
  // A device's smallest batch is the first that gets a lean kernel.
  for (std::uint32_t runs = series.backend.is_device() ? least_runs_for_a_lean_kernel : 1;
       runs <= most_timed_runs; runs *= growth) {
    const Plan sized = with_runs(plan, runs, series.precision, samples);
    Execution fitted = execution;
    fit_to_memory(sized, fitted);
    ratios.assign(runs, NAN);
    const auto note = [&](const Batch& batch) {
      for (std::uint32_t run = 0; run < batch.runs; ++run) {
        if (batch.figures[run].status() == Status::ok)
          ratios[batch.first_run + run] = batch.figures[run].ratio;
      }
    };
    Timing timing{runs, HUGE_VAL};
    for (int lap = 0; lap < laps && (lap == 0 || timing.seconds < too_short); ++lap)
      timing.seconds = std::min(timing.seconds, seconds_of([&] { tally_of(sized, fitted, note); }));
    compare(ratios, expected != nullptr ? *expected : ratios, series.precision, timing);
    series.timings.push_back(timing);
    if (growth * timing.seconds > most_seconds) break;
  }
  return ratios;
}

}  // namespace

double TimingSeries::seconds_for(double runs) const {
  const auto above = std::ranges::lower_bound(timings, runs, {}, &Timing::runs);
  if (above == timings.end()) return timings.back().seconds * runs / timings.back().runs;
  if (above == timings.begin()) return above->seconds;
  const Timing& below = above[-1];
  return std::lerp(below.seconds, above->seconds, (runs - below.runs) / (above->runs - below.runs));
}

std::optional<std::uint32_t> Timings::gpu_wins_from(Precision precision) const {
  const auto of = [&](bool is_device) {
    return std::ranges::find_if(series, [&](const TimingSeries& each) {
      return each.precision == precision && each.backend.is_device() == is_device;
    });
  };
  if (of(true) == series.end()) return std::nullopt;
  std::optional<std::uint32_t> from;
  for (std::uint32_t runs = 1U << 30U; runs >= least_runs_for_a_lean_kernel; runs /= 2) {
    if (device_start + of(true)->seconds_for(runs) >= of(false)->seconds_for(runs)) break;
    from = runs;
  }
  return from;
}

Timings time_backends(const Plan& plan, std::uint64_t samples, const Execution& execution) {
  Timings all;
  std::vector<Backend> backends = {execution.backend};
  all.device_start = seconds_of([&] {
    if (const auto device = cuda_backend(*plan.model)) backends.push_back(*device);
  });
  for (const Backend& backend : backends) {
    for (const Precision precision : {Precision::f64, Precision::f32})
      all.series.push_back({backend, precision});
  }
  const auto smallest_for = [&](const TimingSeries& series) {
    return with_runs(plan, least_runs_for_a_lean_kernel, series.precision, samples);
  };
  in_parallel(all.series.size(), execution.threads, [&](std::size_t i) {
    const Plan small = smallest_for(all.series[i]);
    Backend& backend = all.series[i].backend;
    backend = with_lean_kernel(backend, small, small.runs, true);
    if (!backend.lean) backend = with_kernels(backend, small, small.precision);
  });

  const DeviceRelease release{all.series.back().backend};
  const Numbers expected = time_series(all.series[0], plan, samples, execution, nullptr);
  for (TimingSeries& series : std::span(all.series).subspan(1)) {
    if (series.backend.is_device()) {
      // The first launch of all opens the device, and that of each kernel loads its code.
      const Plan small = smallest_for(series);
      const double seconds = seconds_of(
          [&] { Launcher(small, series.backend, small.precision).run({.events = 1}, {}); });
      if (series.precision == Precision::f64) all.device_start += seconds;
    }
    time_series(series, plan, samples, execution, &expected);
  }
  return all;
}

}  // namespace kfleet
