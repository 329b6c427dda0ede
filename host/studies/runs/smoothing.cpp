#include "host/studies/runs/smoothing.hpp"

#include "host/engine/plan/filter_type.hpp"
#include "host/output/results/on_earth.hpp"
#include "host/output/results/summary_text.hpp"
#include "host/output/results/tables.hpp"

namespace kfleet {

Smoothing::Smoothing(const Plan& of_filter) : plan_(smoother_of(of_filter)), tally_(plan_) {}

std::vector<std::string> Smoothing::files() const {
  if (!plan_.keeps_trajectory()) return {"smoothed_steps.csv"};
  return {"smoothed_steps.csv", "smoothed.csv", "smoothed.tum"};
}

void Smoothing::finish(Finding& finding, ResultSink& output, Warnings& warnings) {
  Numbers step_sums = tally_.step_sums();
  // The kernel counts the filter's innovations at the first epoch, where they do not belong.
  std::fill(&step_sums[Layout::step(StepColumn::nis)], &step_sums[Layout::step(StepColumn::count)],
            0.0);
  const Steps steps(plan_, std::move(step_sums), tally_.finished());
  Warnings own_warnings;
  const Summary summary = summarize(plan_, tally_, steps, own_warnings);
  for (const std::string& warning : own_warnings.all()) {
    if (std::ranges::count(warnings.all(), warning) == 0)
      warnings.add("of the smoother: {}", warning);
  }
  Analysis analysis;
  analyse_errors(plan_, tally_, steps, {}, summary, analysis);
  write_steps(plan_, steps, tally_, analysis, output.file("smoothed_steps.csv"));
  if (plan_.keeps_trajectory())
    write_trajectory(plan_, tally_.trace(), output.file("smoothed.csv"),
                     output.file("smoothed.tum"));
  const Json all = summary_json(plan_, {}, summary, analysis);
  for (const char* key :
       {"failed", "nees", "nees_by_block", "position_rmse", "attitude_rmse", "states"})
    finding.summary["smoothed"][key] = all[key];
  const std::vector<OutageDrift> drifts = drifts_of(plan_, steps, tally_.trace());
  if (!drifts.empty()) finding.summary["smoothed"]["outages"] = outages_json(drifts);
  finding.text +=
      smoothed_text(summary) + outages_text(drifts, "The smoother's errors in the outages");
}

}  // namespace kfleet
