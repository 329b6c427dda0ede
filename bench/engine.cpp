// Usage: engine STUDY BACKEND THREADS [KEY=VALUE...]
// Times a study's runs with their noise and statistics, without its plan and files. Prints JSON.

#include <iostream>
#include <nlohmann/json.hpp>

#include "bench/overrides.hpp"
#include "bench/timing.hpp"
#include "host/analysis/statistics/run_tally.hpp"
#include "host/analysis/step/choose_step.hpp"
#include "host/engine/run/choose.hpp"

namespace kfleet::bench {
namespace {

nlohmann::json measure(const std::vector<std::string>& words) {
  Warnings warnings;
  Plan plan =
      make_plan(load_study(words.at(0), overrides_in(std::span(words).subspan(3))), warnings);
  choose_step(plan);
  const int threads = std::stoi(words.at(2));
  const Workload workload{.instances = plan.runs, .kernel = Workload::one_point};
  const Execution execution{choose_backend(words.at(1), plan, workload, threads, warnings).backend,
                            threads};
  const Backend& backend = execution.backend;
  const auto kernel_seconds = [&] {
    if (!backend.is_device()) return 0.0;
    return (backend.lean ? backend.lean->kernels : *backend.kernels).tools.kernel_seconds();
  };
  // A device's first launch also loads its code.
  if (backend.is_device()) tally_of(plan, execution);

  nlohmann::json found{{"target", execution.backend.target},
                       {"steps", plan.timeline.steps},
                       {"duration", to_seconds(plan.scenario.duration)},
                       {"seconds", nlohmann::json::array()}};
  for (double total = 0; total < 1 && found["seconds"].size() < 5;) {
    const double before = kernel_seconds();
    const double seconds =
        seconds_of([&] { found["nees_per_dof"] = tally_of(plan, execution).nees().value(); });
    total += seconds;
    found["seconds"].push_back(seconds);
    found["kernel_seconds"].push_back(kernel_seconds() - before);
  }
  return found;
}

}  // namespace
}  // namespace kfleet::bench

int main(int count, char** arguments) {
  try {
    std::cout << kfleet::bench::measure({arguments + 1, arguments + count}) << '\n';
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
