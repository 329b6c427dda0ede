// Usage: analysis STUDY
// Times a study on all cores with and without its analysis, in turns. Prints JSON.

#include "host/analysis/diagnosis/analysis.hpp"

#include <iostream>
#include <nlohmann/json.hpp>
#include <thread>

#include "bench/timing.hpp"
#include "host/input/study/load.hpp"

namespace kfleet::bench {
namespace {

void run(const std::string& study, bool analyses) {
  Warnings warnings;
  std::vector<Override> overrides;
  if (!analyses) overrides.push_back({"analysis", "{runs=0, samples=0}"});
  const Plan plan = make_plan(load_study(study, overrides), warnings);
  const Execution execution{cpu_backends(*plan.model).at(0),
                            static_cast<int>(std::thread::hardware_concurrency())};
  RunTally tally(plan);
  Totals totals = execute(plan, execution, [&](const Batch& batch) { tally.add(batch); });
  const Steps steps(plan, std::move(totals.step_sums), tally.finished());
  Summary summary = summarize(plan, tally, steps, totals.trace, warnings);
  Analysis analysis;
  if (analyses) analyse(plan, execution, tally, steps, {}, summary, analysis, warnings);
}

nlohmann::json turns_of(const std::string& study) {
  nlohmann::json turns;
  double total = 0;
  for (int turn = 0; turn < 9 || (turn < 31 && total < 15); ++turn) {
    for (const bool analyses : {true, false}) {
      const double seconds = seconds_of([&] { run(study, analyses); });
      turns[analyses ? "with" : "without"].push_back(seconds);
      total += seconds;
    }
  }
  return turns;
}

}  // namespace
}  // namespace kfleet::bench

int main(int count, char** arguments) {
  if (count != 2) return 2;
  try {
    std::cout << kfleet::bench::turns_of(arguments[1]) << '\n';
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
