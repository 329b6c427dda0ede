// Usage: analysis STUDY
// The seconds that a study's analysis takes on all cores. Prints JSON.
// A machine's drift is larger than that, so no whole runs are compared: each part is timed alone.

#include "host/analysis/diagnosis/analysis.hpp"

#include <iostream>
#include <nlohmann/json.hpp>
#include <thread>

#include "bench/timing.hpp"
#include "host/input/study/load.hpp"

namespace kfleet::bench {
namespace {

double after_the_runs(const Plan& plan, const Execution& execution) {
  Warnings warnings;
  const RunTally tally = tally_of(plan, execution);
  const Steps steps = tally.steps();
  Numbers turns(5);
  for (double& seconds : turns) {
    Summary summary = summarize(plan, tally, steps, warnings);
    Analysis analysis;
    seconds = seconds_of(
        [&] { analyse(plan, execution, tally, steps, {}, summary, analysis, warnings); });
  }
  std::ranges::sort(turns);
  return turns[turns.size() / 2];
}

double sampled_events(const Plan& plan) {
  return static_cast<double>(std::ranges::count_if(
      plan.timeline.events, [](const Event& event) { return event.flags & Event::per_block; }));
}

/// The kernel takes the per-block statistics at a few events. Taking them at all of them, in a few
/// runs, costs enough to be measured.
double in_the_runs(const Plan& plan, const Execution& execution) {
  constexpr std::uint32_t runs = 16;
  std::array plans = {plan, plan};
  mark_per_block(plans[0].timeline, 0);
  mark_per_block(plans[1].timeline, SIZE_MAX);
  const auto seconds_with = [&](const Plan& marked) {
    const Launcher launcher(marked, execution.backend, plan.precision);
    return seconds_of([&] { launcher.run({.runs = runs}, {}); });
  };
  Numbers added(51);
  for (double& seconds : added) seconds = seconds_with(plans[1]) - seconds_with(plans[0]);
  std::ranges::sort(added);
  const double each = added[added.size() / 2] / runs / sampled_events(plans[1]);
  return each * sampled_events(plan) * plan.runs / execution.threads;
}

}  // namespace
}  // namespace kfleet::bench

int main(int count, char** arguments) {
  using namespace kfleet;
  if (count != 2) return 2;
  try {
    Warnings warnings;
    const Plan plan = make_plan(load_study(arguments[1], {}), warnings);
    const Execution execution{cpu_backends(*plan.model).at(0),
                              static_cast<int>(std::thread::hardware_concurrency())};
    std::cout << nlohmann::json{{"after_the_runs", bench::after_the_runs(plan, execution)},
                                {"in_the_runs", bench::in_the_runs(plan, execution)}}
              << '\n';
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
