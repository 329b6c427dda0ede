// planar-slam against a hand-written EKF-SLAM as the map grows, on one core. Landmarks alternate on
// rings of 15 and 25 m, a scan sights the nearest 8 by identity, and the first lap maps them all.

#include <benchmark/benchmark.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/baselines.hpp"
#include "bench/timing.hpp"
#include "host/run/execute.hpp"
#include "host/statistics/run_tally.hpp"
#include "host/study/load.hpp"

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

void map_race(benchmark::State& state) {
  const auto landmarks = static_cast<int>(state.range(0));
  const int runs = std::max(2, std::min(256, 1'280'000 / (landmarks * landmarks)));
  Warnings warnings;
  const Plan plan = make_plan(
      load_study("planar-slam",
                 {{"runs", std::to_string(runs)},
                  {"landmarks",
                   fmt::format("{{count={}, radii=[15, 25], nearest=8, detection=1, clutter=0}}",
                               landmarks)},
                  {"sensors.range.max", "inf"},
                  {"filter", "{association='identity', gate=1}"}}),
      warnings);
  const auto ours = [&] {
    RunTally tally(plan);
    execute(plan, {cpu_backends(*plan.model).at(0), 1},
            [&](const Batch& batch) { tally.add(batch); });
    state.counters["nees"] = tally.nees().value() * plan.layout().dof;
    state.counters["map_nees"] = tally.sum(MapResult::nees) / runs;
  };
  const auto theirs = [&] {
    const SlamNees nees = slam_baseline(landmarks, runs, 1);
    state.counters["baseline_nees"] = nees.vehicle;
    state.counters["baseline_map_nees"] = nees.map;
  };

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

BENCHMARK(map_race)
    ->ArgName("landmarks")
    ->Arg(10)
    ->Arg(25)
    ->Arg(100)
    ->Arg(400)
    ->Arg(1000)
    ->UseManualTime()
    ->Unit(benchmark::kMillisecond)
    ->Iterations(1)
    ->Repetitions(3);

}  // namespace
}  // namespace kfleet::bench

BENCHMARK_MAIN();
