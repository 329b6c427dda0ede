#include "host/analysis/statistics/run_tally.hpp"

namespace kfleet {

RunTally::RunTally(const Plan& plan)
    : plan_(plan),
      diverged_at_score_(plan.timeline.scores.size()),
      sums_(plan.layout().cost()),
      estimate_steps_(plan.layout().dof),
      depth_(plan),
      checks_(plan),
      check_row_(checks_.rows().size()) {}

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
  for (int column = 0; column < layout.cost(); ++column) sums_[column] += batch.at(column, run);
  if (plan_.particles > 0) {
    for (int i = 0; i < std::ssize(particle_sums_); ++i)
      particle_sums_[i] += batch.at(layout.run(ParticleResult{}) + i, run);
    collapsed_ += batch.at(layout.run(ParticleResult::collapses), run) > 0 ? 1 : 0;
  }
  nees_.add(of_run(RunSum::nees), of_run(RunSum::nees_dof));
  if (plan_.description.maps())
    map_nees_.add(batch.at(layout.run(MapResult::nees), run),
                  batch.at(layout.run(MapResult::nees_dof), run));
  nis_.add(of_run(RunSum::nis), of_run(RunSum::nis_expected));
  if (const double score = batch.at(layout.run(RunOutcome::diverged_at), run); score >= 0) {
    ++diverged_;
    ++diverged_at_score_[static_cast<std::size_t>(score)];
  }

  depth_.add(batch, run, plan_.filter.parameters.data());
  checks_.rows().write(batch, run, plan_.filter.parameters.data(), check_row_.data());
  checks_.add(check_row_.data());

  constexpr std::size_t named = 5;
  const double ratio = of_run(RunSum::nees_dof) > 0
                           ? of_run(RunSum::nees) / of_run(RunSum::nees_dof)
                           : of_run(RunSum::nis) / of_run(RunSum::nis_expected);
  std::size_t place = worst_.size();
  while (place > 0 && ratio > worst_[place - 3]) place -= 3;
  if (place < 3 * named && std::isfinite(ratio)) {
    worst_.insert(worst_.begin() + static_cast<std::ptrdiff_t>(place),
                  {ratio, static_cast<double>(batch.first_run + run),
                   batch.at(layout.run(RunOutcome::diverged_at), run)});
    worst_.resize(std::min(worst_.size(), 3 * named));
  }

  const Numbers estimate = batch.final_estimate(layout, run);
  if (finished_++ == 0) first_estimate_ = estimate;
  const Numbers step = plan_.functions().minus(estimate, first_estimate_);
  for (int i = 0; i < layout.dof; ++i) estimate_steps_[i] += step[i];
}

void RunTally::keep(Archive& archive) {
  archive("runs", finished_, failed_, diverged_, first_failure_);
  archive("diverged_at_score", diverged_at_score_);
  archive("run_sums", sums_);
  nees_.keep(archive, "nees");
  nis_.keep(archive, "nis");
  map_nees_.keep(archive, "map_nees");
  archive("first_estimate", first_estimate_);
  archive("estimate_steps", estimate_steps_);
  archive("worst_runs", worst_);
  if (plan_.particles > 0) {
    archive("particle_sums", particle_sums_);
    archive("collapsed", collapsed_);
  }
  depth_.keep(archive);
  checks_.keep(archive, "checks");
}

std::vector<WorstRun> RunTally::worst_runs() const {
  std::vector<WorstRun> runs;
  for (std::size_t i = 0; i < worst_.size(); i += 3) {
    runs.push_back({static_cast<std::uint32_t>(worst_[i + 1]), worst_[i]});
    if (worst_[i + 2] >= 0)
      runs.back().diverged_at =
          to_seconds(plan_.timeline.scores[static_cast<std::size_t>(worst_[i + 2])].time);
  }
  return runs;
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
