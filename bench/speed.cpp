// The cpu back end against hand-written Eigen filters, on one core. Each iteration times both, one
// after the other, so that a machine whose speed drifts does not bend their ratio.

#include <benchmark/benchmark.h>

#include <chrono>

#include "bench/planar_baseline.hpp"
#include "host/run/execute.hpp"
#include "host/statistics/run_tally.hpp"
#include "host/study/load.hpp"

namespace kfleet::bench {
namespace {

struct Contest {
  const char* model;
  double (*baseline)(int runs, std::uint64_t seed);
  int baseline_runs;
  int runs;
};

constexpr Contest contests[] = {{"planar-localization", planar_baseline, 256, 4096}};

template <class Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void race(benchmark::State& state, const Contest& contest, const Backend& backend,
          Precision precision) {
  Warnings warnings;
  Plan plan =
      make_plan(load_study(contest.model, {{"runs", std::to_string(contest.runs)}}), warnings);
  plan.precision = precision;
  double ours = 0;
  double theirs = 0;
  while (state.KeepRunning()) {
    RunTally tally(plan);
    const double seconds = seconds_of([&] {
      execute(plan, {backend, 1}, [&](const Batch& batch) { tally.add(batch); });
    });
    state.SetIterationTime(seconds);
    ours += seconds / contest.runs;
    state.counters["nees"] = tally.nees().value() * plan.layout().dof;
    theirs += seconds_of([&] {
                state.counters["baseline_nees"] = contest.baseline(contest.baseline_runs, 1);
              }) /
              contest.baseline_runs;
  }
  const auto steps = static_cast<double>(state.iterations() * plan.timeline.steps);
  state.counters["ns_per_step"] = 1e9 * ours / steps;
  state.counters["baseline_ns_per_step"] = 1e9 * theirs / steps;
  state.counters["speedup"] = theirs / ours;
}

void register_races() {
  for (const Contest& contest : contests) {
    const RegisteredModel& model = find_model(contest.model, "bench");
    std::vector<Backend> backends = cpu_backends(model);
    if (const auto device = cuda_backend(model)) backends.push_back(*device);
    for (const Backend& backend : backends) {
      for (const Precision precision : {Precision::f64, Precision::f32}) {
        const std::string name =
            fmt::format("{}/{}/{}", contest.model, backend.target, name_of(precision));
        benchmark::RegisterBenchmark(name.c_str(), race, contest, backend, precision)
            ->UseManualTime()
            ->Unit(benchmark::kMillisecond)
            ->Iterations(2)
            ->Repetitions(5)
            ->ReportAggregatesOnly();
      }
    }
  }
}

}  // namespace
}  // namespace kfleet::bench

int main(int count, char** arguments) {
  benchmark::Initialize(&count, arguments);
  if (benchmark::ReportUnrecognizedArguments(count, arguments)) return 2;
  kfleet::bench::register_races();
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
