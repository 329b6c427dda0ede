#include "host/studies/kinds.hpp"

#include <algorithm>

#include "host/support/text.hpp"

namespace kfleet {

// Each is in its own folder. NOLINTBEGIN(readability-redundant-declaration)
RunStudy run_study, run_tuning, run_scoring, run_budget, run_bench, run_allan;
Study load_imu_study(const std::string& source, std::vector<Override> overrides);
// NOLINTEND(readability-redundant-declaration)

std::span<const StudyKind> study_kinds() {
  using enum StudyKind::Options;
  constexpr unsigned everything = threads | stopping | verdict | noise | backend;
  static const StudyKind all[] = {
      {"run", "Simulate, sweep, replay or weigh hypotheses", "", everything, run_study},
      {"tune", "Find the filter's noise values that fit", "-tuned", everything, run_tuning},
      {"score", "Judge the estimates of a filter that ran elsewhere", "-scored",
       threads | stopping | verdict, run_scoring},
      {"budget", "Split the error by source, and find how good the sensors must be", "-budget",
       threads, run_budget},
      {"bench", "Time a study on the CPU and the GPU, and find the size from which the GPU wins",
       "-bench", threads | stopping, run_bench},
      {"allan", "Find an IMU's noise from a log of it at rest", "-allan", 0, run_allan,
       "A TOML file with [log.imu], or the log itself", load_imu_study},
  };
  return all;
}

const StudyKind& kind_named(const std::string& name) {
  std::vector<std::string> names;
  for (const StudyKind& kind : study_kinds()) {
    if (kind.name == name) return kind;
    names.emplace_back(kind.name);
  }
  refuse("unknown kind of study '{}'; the kinds are {}", name, listed(names));
}

}  // namespace kfleet
