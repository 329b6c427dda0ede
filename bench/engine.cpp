// Usage: engine STUDY BACKEND THREADS [KEY=VALUE...]
// Times a study's runs with their noise and statistics, without its plan and files. Prints JSON.

#include <iostream>
#include <nlohmann/json.hpp>

#include "bench/timing.hpp"
#include "host/analysis/statistics/run_tally.hpp"
#include "host/analysis/step/choose_step.hpp"
#include "host/engine/run/choose.hpp"
#include "host/engine/run/execute.hpp"
#include "host/engine/run/lean.hpp"
#include "host/input/study/load.hpp"

namespace kfleet::bench {
namespace {

nlohmann::json measure(const std::vector<std::string>& words) {
  std::vector<Override> overrides;
  for (std::size_t i = 3; i < words.size(); ++i) {
    const std::size_t equals = words[i].find('=');
    overrides.push_back({words[i].substr(0, equals), words[i].substr(equals + 1)});
  }
  Warnings warnings;
  Plan plan = make_plan(load_study(words.at(0), overrides), warnings);
  choose_step(plan);
  const int threads = std::stoi(words.at(2));
  const Execution execution{
      choose_backend(words.at(1), plan, {plan.runs}, threads, warnings).backend, threads};
  const auto lean = with_lean_kernel(execution.backend, plan, plan.runs, true).lean;
  const auto kernel_seconds = [&] {
    if (!execution.backend.is_device()) return 0.0;
    return execution.backend.kernels->tools.kernel_seconds() +
           (lean ? lean->kernels.tools.kernel_seconds() : 0);
  };
  // A device's first launch also loads its code.
  if (execution.backend.name == "cuda") execute(plan, execution, [](const Batch&) {});

  nlohmann::json found{{"target", execution.backend.target},
                       {"steps", plan.timeline.steps},
                       {"duration", to_seconds(plan.world.duration)},
                       {"seconds", nlohmann::json::array()}};
  for (double total = 0; total < 1 && found["seconds"].size() < 5;) {
    RunTally tally(plan);
    const double before = kernel_seconds();
    const double seconds = seconds_of(
        [&] { execute(plan, execution, [&](const Batch& batch) { tally.add(batch); }); });
    total += seconds;
    found["seconds"].push_back(seconds);
    found["kernel_seconds"].push_back(kernel_seconds() - before);
    found["nees_per_dof"] = tally.nees().value();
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
