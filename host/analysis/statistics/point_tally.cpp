#include "host/analysis/statistics/point_tally.hpp"

#include <algorithm>
#include <cmath>

namespace kfleet {

RunRows::RunRows(const Plan& plan, std::uint32_t instances, bool over_time, std::size_t first_score)
    : plan_(plan),
      places_(plan.layout(), over_time),
      checks_(plan),
      size_(places_.checks + checks_.size()),
      rows_(size_ * instances) {
  for (const Score& score : std::span(plan.timeline.scores).subspan(first_score)) {
    truth_scores_ += score.has_truth ? 1 : 0;
    nees_scores_ += score.has_truth && score.past_burn_in ? 1 : 0;
  }
}

Order RunRows::order_for(const Launcher& launcher, const BatchRequest& request) {
  return {&launcher, request,
          places_.is_over_time() ? block_ends(plan_.timeline) : std::vector<std::size_t>(),
          [this](std::size_t stretch, const Batch& stage) { add_stretch(stretch, stage); }};
}

Batch RunRows::run(const Launcher& launcher, const BatchRequest& request,
                   const Resources& resources) {
  Batch batch = std::move(run_together({order_for(launcher, request)}, resources)[0]);
  add_whole(batch, *request.points);
  return batch;
}

void RunRows::add_stretch(std::size_t stretch, const Batch& stage) {
  const Layout& layout = plan_.layout();
  for (std::uint32_t i = 0; i < stage.runs; ++i) {
    double* cell = &rows_[i * size_ + places_.first_stretch + stretch * RunRow::stretch_size];
    for (const RunSum column : {RunSum::nees, RunSum::nees_dof, RunSum::nis, RunSum::nis_expected})
      *cell++ = stage.at(Layout::run(column), i);
    cell =
        &rows_[i * size_ + places_.persistence + stretch * Persistence::stretch_size(layout.dof)];
    *cell++ = stage.at(layout.depth_instants(), i);
    for (int state = 0; state < layout.dof; ++state) {
      *cell++ = stage.at(layout.depth(state, DepthOfState::normalized), i);
      *cell++ = stage.at(layout.depth(state, DepthOfState::squared_normalized), i);
    }
  }
}

void RunRows::add_errors(const Batch& batch, std::uint32_t instance, double* errors) const {
  const Layout& layout = plan_.layout();
  std::fill_n(errors, RunRow::first_state + layout.dof, NAN);
  for (int state = 0; state < layout.dof; ++state) {
    const StateInfo& info = plan_.filter.states[state];
    const double error = batch.at(Layout::run_squared_error(state), instance) / truth_scores_;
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
    errors[RunRow::map] = batch.at(layout.run(MapResult::squared_error), instance) /
                          batch.at(layout.run(MapResult::scored), instance);
  }
}

void RunRows::add_whole(const Batch& batch, const PointRows& points) {
  const Layout& layout = plan_.layout();
  for (std::uint32_t i = 0; i < batch.runs; ++i) {
    double* const row = &rows_[i * size_];
    row[RunRow::failed] = batch.status(layout, i) == Status::ok ? 0 : 1;
    row[RunRow::diverged] = batch.at(layout.run(RunOutcome::diverged_at), i) >= 0 ? 1 : 0;
    row[RunRow::tolerance] = plan_.tolerance;
    row[RunRow::nees_scores] = nees_scores_;
    for (int column = 0; column < Layout::run(RunSum::count); ++column)
      row[RunRow::sum(RunSum{}) + column] = batch.at(column, i);
    add_errors(batch, i, row + RunRow::squared_errors);
    const std::size_t point = (points.skipped + i) / points.runs_per_point;
    checks_.write(batch, i, &points.parameters[point * layout.parameters()], row + places_.checks);
  }
}

void RunRows::add_whiteness(std::uint32_t instance, const std::vector<Whiteness>& whiteness) {
  checks_.write(whiteness, &rows_[instance * size_ + places_.checks]);
}

PointTally::PointTally(const Plan& plan, bool over_time)
    : places_(plan.layout(), over_time),
      states_(plan.layout().dof),
      sums_(places_.checks),
      checks_(plan) {}

void PointTally::add(const double* row) {
  checks_.add(row + places_.checks, row[RunRow::failed] > 0);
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
  checks_.clear();
}

void PointTally::keep(Archive& archive) {
  archive("point.runs", finished_, failed_, tolerance_);
  archive("point.sums", sums_);
  sums_.resize(places_.checks);  // The first release's end with the stretches.
  nees_.keep(archive, "point.nees");
  nis_.keep(archive, "point.nis");
  checks_.keep(archive, "point.checks");
  if (runs() == 0) checks_.clear();
}

std::optional<Persistence> PointTally::persistence() const {
  if (!places_.is_over_time()) return std::nullopt;
  return Persistence(std::span(sums_).subspan(places_.persistence));
}

std::optional<Consistency> PointTally::consistency(
    Statistic statistic, const std::optional<Persistence>& persistence) const {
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
  Ratio of_times;
  for (std::size_t i = places_.first_stretch + (is_nees ? 0 : 2); i < places_.persistence;
       i += RunRow::stretch_size) {
    if (sums_[i + 1] > 0) of_times.add(sums_[i], sums_[i + 1]);
  }
  judge(figure, is_nees ? nees_ : nis_,
        persistence
            ? std::optional(dof_over_time(statistic, figure, of_times, *persistence, states_))
            : std::nullopt,
        tolerance_, failed_ > 0);
  return figure;
}

Judgement PointTally::judgement() const {
  std::optional<Persistence> lasting = persistence();
  Judgement found{consistency(Statistic::nees, lasting), consistency(Statistic::nis, lasting)};
  // Of one run out of many, nothing is known over time, so its errors are one sample.
  if (!lasting && finished_ == 1)
    lasting.emplace(Numbers(std::size_t{stretches} * Persistence::stretch_size(states_)));
  found.checks =
      checks_.checks({1.0 * finished_, 1.0 * diverged(), found.nees ? found.nees->dof : 0,
                      tolerance_, lasting ? &*lasting : nullptr});
  found.verdict = verdict_of(found.nees, found.nis, found.checks);
  return found;
}

bool PointTally::has_right_mean() const {
  const Statistic judged = sum(RunSum::nees_dof) > 0 ? Statistic::nees : Statistic::nis;
  const auto figure = consistency(judged, persistence());
  return figure && figure->verdict == Verdict::consistent;
}

double PointTally::rmse(int which) const {
  return std::sqrt(sums_[RunRow::squared_errors + which] / finished_);
}

}  // namespace kfleet
