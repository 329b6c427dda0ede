#include "host/sweep/point_tally.hpp"

#include <algorithm>
#include <cmath>

namespace kfleet {

RunRows::RunRows(const Plan& plan, std::uint32_t instances, bool with_blocks,
                 std::size_t first_score)
    : plan_(plan), size_(RunRow::size(plan.layout(), with_blocks)), rows_(size_ * instances) {
  for (const Score& score : std::span(plan.timeline.scores).subspan(first_score)) {
    truth_scores_ += score.has_truth ? 1 : 0;
    nees_scores_ += score.has_truth && score.past_burn_in ? 1 : 0;
  }
}

void RunRows::add_block(std::size_t block, const Batch& stage) {
  for (std::uint32_t i = 0; i < stage.runs; ++i) {
    double* cell = &rows_[i * size_ + RunRow::blocks(plan_.layout()) + block * RunRow::block_size];
    for (const RunSum column : {RunSum::nees, RunSum::nees_dof, RunSum::nis, RunSum::nis_expected})
      *cell++ = stage.at(Layout::run(column), i);
  }
}

Numbers RunRows::finish(const Batch& batch) {
  const Layout& layout = plan_.layout();
  for (std::uint32_t i = 0; i < batch.runs; ++i) {
    double* const row = &rows_[i * size_];
    row[RunRow::failed] = batch.status(layout, i) == Status::ok ? 0 : 1;
    row[RunRow::diverged] = batch.at(layout.run(RunOutcome::diverged_at), i) >= 0 ? 1 : 0;
    row[RunRow::tolerance] = plan_.tolerance;
    row[RunRow::nees_scores] = nees_scores_;
    for (int column = 0; column < Layout::run(RunSum::count); ++column)
      row[RunRow::sum(RunSum{}) + column] = batch.at(column, i);
    double* const errors = row + RunRow::squared_errors;
    std::fill_n(errors, RunRow::first_state + layout.dof, NAN);
    for (int state = 0; state < layout.dof; ++state) {
      const StateInfo& info = plan_.filter.states[state];
      const double error = batch.at(Layout::run_squared_error(state), i) / truth_scores_;
      // A point may estimate other biases than its plan, and one that is not scored has no error.
      if (info.role ? !info.scored : error == 0) continue;
      errors[RunRow::first_state + state] = error;
      if (info.role != Role::position && info.role != Role::attitude) continue;
      double& block = errors[info.role == Role::position ? RunRow::position : RunRow::attitude];
      block = std::isnan(block) ? error : block + error;
    }
    if (const auto fit = rigid_fit(plan_, batch.trace))
      errors[RunRow::position] = fit->position_rmse * fit->position_rmse;
    if (plan_.description.maps()) {
      errors[RunRow::map] = batch.at(layout.run(MapResult::squared_error), i) /
                            batch.at(layout.run(MapResult::scored), i);
    }
  }
  return std::move(rows_);
}

PointTally::PointTally(const Layout& layout, bool with_blocks)
    : first_block_(RunRow::blocks(layout)), sums_(RunRow::size(layout, with_blocks)) {}

void PointTally::add(const double* row) {
  if (row[RunRow::failed] > 0) {
    ++failed_;
    return;
  }
  ++finished_;
  tolerance_ = row[RunRow::tolerance];
  for (std::size_t i = 0; i < sums_.size(); ++i) sums_[i] += row[i];
  nees_.add(row[RunRow::sum(RunSum::nees)], row[RunRow::sum(RunSum::nees_dof)]);
  nis_.add(row[RunRow::sum(RunSum::nis)], row[RunRow::sum(RunSum::nis_expected)]);
}

void PointTally::clear() {
  finished_ = failed_ = 0;
  std::fill(sums_.begin(), sums_.end(), 0.0);
  nees_ = nis_ = {};
}

void PointTally::keep(Archive& archive) {
  archive("point.runs", finished_, failed_, tolerance_);
  archive("point.sums", sums_);
  nees_.keep(archive, "point.nees");
  nis_.keep(archive, "point.nis");
}

std::optional<Consistency> PointTally::consistency(Statistic statistic) const {
  const bool is_nees = statistic == Statistic::nees;
  const double dof = sum(is_nees ? RunSum::nees_dof : RunSum::nis_dof);
  if (dof == 0) return std::nullopt;
  const double count = is_nees ? sums_[RunRow::nees_scores] : sum(RunSum::nis_count);
  Consistency figure{dof / count,
                     (is_nees ? dof : sum(RunSum::nis_expected)) / count,
                     sum(is_nees ? RunSum::nees : RunSum::nis) / count,
                     std::nullopt,
                     Verdict::inconclusive,
                     NAN};
  std::optional<Ratio> of_times;
  for (std::size_t i = first_block_ + (is_nees ? 0 : 2); i < sums_.size();
       i += RunRow::block_size) {
    if (!of_times) of_times.emplace();
    if (sums_[i + 1] > 0) of_times->add(sums_[i], sums_[i + 1]);
  }
  judge(figure, is_nees ? nees_ : nis_, of_times, tolerance_, failed_ > 0);
  return figure;
}

double PointTally::rmse(int which) const {
  return std::sqrt(sums_[RunRow::squared_errors + which] / finished_);
}

}  // namespace kfleet
