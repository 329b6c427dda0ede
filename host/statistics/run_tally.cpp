#include "host/statistics/run_tally.hpp"

namespace kfleet {

RunTally::RunTally(const Plan& plan)
    : plan_(plan),
      diverged_at_score_(plan.timeline.scores.size()),
      sums_(plan.layout().run_columns()),
      estimate_steps_(plan.layout().dof) {}

void RunTally::add(const Batch& batch) {
  for (std::uint32_t run = 0; run < batch.runs; ++run) {
    if (batch.status(plan_.layout(), run) == Status::ok) {
      add_finished(batch, run);
    } else if (failed_++ == 0) {
      first_failure_ = batch.first_run + run;
    }
  }
}

void RunTally::add_finished(const Batch& batch, std::uint32_t run) {
  const Layout& layout = plan_.layout();
  const auto of_run = [&](RunSum column) { return batch.at(Layout::run(column), run); };
  for (int column = 0; column < layout.run_columns(); ++column)
    sums_[column] += batch.at(column, run);
  nees_.add(of_run(RunSum::nees), of_run(RunSum::nees_dof));
  if (plan_.description.maps())
    map_nees_.add(batch.at(layout.run(MapResult::nees), run),
                  batch.at(layout.run(MapResult::nees_dof), run));
  nis_.add(of_run(RunSum::nis), of_run(RunSum::nis_expected));
  if (const double score = batch.at(layout.run(RunOutcome::diverged_at), run); score >= 0) {
    ++diverged_;
    ++diverged_at_score_[static_cast<std::size_t>(score)];
  }

  const Numbers estimate = batch.final_estimate(layout, run);
  if (finished_++ == 0) first_estimate_ = estimate;
  const Numbers step = plan_.functions().minus(estimate, first_estimate_);
  for (int i = 0; i < layout.dof; ++i) estimate_steps_[i] += step[i];
}

std::optional<double> RunTally::time_to_diverge(std::uint32_t runs) const {
  std::uint32_t so_far = 0;
  for (std::size_t score = 0; score < diverged_at_score_.size(); ++score) {
    so_far += diverged_at_score_[score];
    if (so_far >= runs) return to_seconds(plan_.timeline.scores[score].time);
  }
  return std::nullopt;
}

Numbers RunTally::mean_final_estimate() const {
  Numbers step = estimate_steps_;
  for (double& part : step) part /= finished_;
  return plan_.functions().plus(first_estimate_, step);
}

}  // namespace kfleet
