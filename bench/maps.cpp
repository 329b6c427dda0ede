// planar-slam against a hand-written EKF-SLAM as the map grows, on one core. Landmarks alternate on
// rings of 15 and 25 m, a scan observes the nearest 8 by identity, and the first lap maps them all.

#include <benchmark/benchmark.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/baselines.hpp"
#include "bench/timing.hpp"
#include "host/analysis/statistics/run_tally.hpp"
#include "host/analysis/statistics/steps.hpp"
#include "host/engine/run/execute.hpp"
#include "host/input/study/load.hpp"

namespace kfleet::bench {
namespace {

/// The peak resident memory of a copy of this process that does the work.
template <class Work>
double peak_megabytes_of(const Work& work) {
  // Or the copy would use freed pages that are still resident, which would not count.
  malloc_trim(0);
  const pid_t child = fork();
  if (child == 0) {
    work();
    _exit(0);
  }
  int status = -1;
  rusage usage{};
  if (child > 0) wait4(child, &status, 0, &usage);
  return status == 0 ? static_cast<double>(usage.ru_maxrss) * 1024 / 1e6 : NAN;
}

Plan plan_of(int landmarks, int runs) {
  Warnings warnings;
  return make_plan(
      load_study("planar-slam",
                 {{"runs", std::to_string(runs)},
                  {"landmarks",
                   fmt::format("{{count={}, radii=[15, 25], nearest=8, detection=1, clutter=0}}",
                               landmarks)},
                  {"sensors.range.max", "inf"},
                  {"filter", "{association='identity', gate=1}"}}),
      warnings);
}

RunTally run_on_one_core(const Plan& plan) {
  return tally_of(plan, {best_cpu_backend(*plan.model), 1});
}

/// Apart from the race, whose few runs say nothing: on a large map their NEES spans 6 to 260.
void map_statistics(benchmark::State& state) {
  constexpr int runs = 128;
  const auto landmarks = static_cast<int>(state.range(0));
  const Plan plan = plan_of(landmarks, runs);
  while (state.KeepRunning()) {
    const RunTally tally = run_on_one_core(plan);
    const Steps steps = tally.steps();
    state.counters["runs"] = runs;
    state.counters["nees"] = tally.nees().value() * plan.layout().dof;
    state.counters["half_width"] = tally.nees().half_width().value_or(NAN) * plan.layout().dof;
    state.counters["sigma"] = steps.sigma(0, steps.size() - 1).value_or(NAN);
    state.counters["map_nees"] = tally.sum(MapResult::nees) / runs;

    const SlamFigures theirs = slam_baseline(landmarks, runs, 1);
    state.counters["baseline_nees"] = theirs.model_parameters.nees;
    const double variance = theirs.model_parameters.variance;
    state.counters["baseline_sigma"] = std::sqrt(variance);
    // As a share of σ, which is half that of the variance
    state.counters["sigma_spread"] =
        std::sqrt(theirs.squared_variance / (variance * variance) - 1) / 2;
    state.counters["baseline_map_nees"] = theirs.map_nees;
  }
}

void map_race(benchmark::State& state) {
  const auto landmarks = static_cast<int>(state.range(0));
  const int runs = std::max(2, std::min(256, 1'280'000 / (landmarks * landmarks)));
  const Plan plan = plan_of(landmarks, runs);
  const auto ours = [&] { run_on_one_core(plan); };
  const auto theirs = [&] { slam_baseline(landmarks, runs, 1); };

  const double idle = peak_megabytes_of([] {});
  state.counters["MB"] = peak_megabytes_of(ours) - idle;
  state.counters["baseline_MB"] = peak_megabytes_of(theirs) - idle;
  while (state.KeepRunning()) {
    const double seconds = seconds_of(ours);
    const double baseline_seconds = seconds_of(theirs);
    state.SetIterationTime(seconds);
    state.counters["us_per_step"] = 1e6 * seconds / runs / plan.timeline.steps;
    state.counters["baseline_us_per_step"] = 1e6 * baseline_seconds / runs / plan.timeline.steps;
    state.counters["speedup"] = baseline_seconds / seconds;
  }
}

// The library has renamed the type.
constexpr auto for_each_size = [](auto* benchmark) {
  benchmark->ArgName("landmarks")->Unit(benchmark::kMillisecond)->Iterations(1);
  for (const int landmarks : {10, 25, 100, 400, 1000}) benchmark->Arg(landmarks);
};

BENCHMARK(map_race)->Apply(for_each_size)->UseManualTime()->Repetitions(3);
BENCHMARK(map_statistics)->Apply(for_each_size);

}  // namespace
}  // namespace kfleet::bench

BENCHMARK_MAIN();
