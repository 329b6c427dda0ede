// The cpu back end against hand-written Eigen filters, on one core. Each iteration times both, one
// after the other, so that a machine whose speed drifts does not bend their ratio.

#include <benchmark/benchmark.h>

#include "bench/baselines.hpp"
#include "bench/timing.hpp"
#include "host/run/execute.hpp"
#include "host/statistics/run_tally.hpp"
#include "host/study/load.hpp"

extern "C" const kfleet::bench::Baselines kfleet_native_baselines;
extern "C" const kfleet::bench::Baselines kfleet_skylake_baselines;

namespace kfleet::bench {
namespace {

struct Contest {
  const char* model;
  Baseline Baselines::*baseline;
  int baseline_runs;
  int runs;
};

constexpr Contest contests[] = {{"planar-localization", &Baselines::planar, 256, 4096},
                                {"inertial-localization", &Baselines::inertial, 32, 256}};

/// AVX2 lanes race the baseline that -march=native gives on a processor without AVX-512.
const Baselines& baselines_for([[maybe_unused]] const Backend& backend) {
#ifdef KFLEET_HAS_AVX2_BASELINES
  if (backend.target == "avx2") return kfleet_skylake_baselines;
#endif
  return kfleet_native_baselines;
}

void race(benchmark::State& state, const Contest& contest, const Backend& backend,
          Precision precision) {
  Warnings warnings;
  Plan plan =
      make_plan(load_study(contest.model, {{"runs", std::to_string(contest.runs)}}), warnings);
  plan.precision = precision;
  const Baseline baseline = baselines_for(backend).*contest.baseline;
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
    theirs +=
        seconds_of([&] { state.counters["baseline_nees"] = baseline(contest.baseline_runs, 1); }) /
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
            ->Iterations(3)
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
