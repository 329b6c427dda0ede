#include "host/results/results.hpp"

#include "host/results/map_table.hpp"
#include "host/results/output_folder.hpp"
#include "host/results/tables.hpp"
#include "host/study/print.hpp"

namespace kfleet {
namespace {

double expected_bytes(const Plan& plan) {
  constexpr double per_number = 21;
  const double per_score = (plan.keeps_trajectory() ? 5.0 : 3.0) * plan.layout().dof + 15;
  return per_number *
         (5.0 * plan.runs + per_score * static_cast<double>(plan.timeline.scores.size()));
}

}  // namespace

Outcome run_into_folder(const Study& study, const Plan& plan, Execution execution,
                        const std::filesystem::path& folder, Warnings& warnings) {
  fit_to_memory(plan, execution);
  std::vector<std::string> names = {"study.toml", "steps.csv", "observability.csv", "runs.csv",
                                    "summary.json"};
  if (plan.keeps_trajectory()) names.insert(names.begin(), {"trajectory.csv", "trajectory.tum"});
  if (plan.description.maps()) names.insert(names.begin(), "map.csv");
  OutputFolder output(folder, "results", names, expected_bytes(plan));

  RunTally tally(plan);
  RunsTable runs(plan, output.file("runs.csv"));
  const auto start = std::chrono::steady_clock::now();
  Totals totals = execute(plan, execution, [&](const Batch& batch) {
    tally.add(batch);
    runs.add(batch);
  });
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  const Steps steps(plan, std::move(totals.step_sums), tally.finished());
  Outcome outcome{summarize(plan, tally, steps, totals.trace, warnings), execution.backend, seconds,
                  static_cast<double>(plan.timeline.steps) * plan.runs / seconds};
  outcome.analysis =
      analyse(plan, execution, tally, steps, outcome.summary, std::move(totals.recorded), warnings);

  auto keys = applied_keys(study);
  keys["precision"] = Written::of_text(name_of(plan.precision));
  output.file("study.toml").write(study_text(study.schema(), keys));
  write_steps(plan, steps, tally, outcome.analysis, output.file("steps.csv"));
  write_observability(plan, outcome.analysis.observability, output.file("observability.csv"));
  if (plan.keeps_trajectory()) {
    write_trajectory(plan, totals.trace, output.file("trajectory.csv"),
                     output.file("trajectory.tum"));
  }
  if (plan.description.maps()) write_map(plan, totals.trace, output.file("map.csv"));
  output.file("summary.json").write(summary_json(plan, outcome, warnings.all()));
  output.commit();
  return outcome;
}

}  // namespace kfleet
