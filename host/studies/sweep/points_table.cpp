#include "host/studies/sweep/points_table.hpp"

#include "host/studies/job.hpp"

namespace kfleet {
namespace {

/// `fitted` is the sum over the runs of the squared error after a rigid fit, or 0 for no fit.
double position_rmse_of(const Metrics& metrics, double fitted) {
  return fitted > 0 ? std::sqrt(fitted / metrics.finished())
                    : metrics.rmse(Role::position).value_or(NAN);
}

void add_interval(const std::optional<Consistency>& figure, TableText& text) {
  text.cell(figure ? figure->expected : NAN);
  text.cell(figure && figure->interval ? figure->interval->low : NAN);
  text.cell(figure && figure->interval ? figure->interval->high : NAN);
}

double mean_of(const std::optional<Consistency>& figure) { return figure ? figure->mean : NAN; }

}  // namespace

Numbers JudgedPoints::counts() const {
  Numbers all = checks.numbers();
  all.insert(all.end(), verdicts.begin(), verdicts.end());
  for (const std::uint64_t count : {points, failed, diverged, collapsed})
    all.push_back(static_cast<double>(count));
  return all;
}

void JudgedPoints::add_counts(const Numbers& counts) {
  checks.add(counts);
  auto next = counts.begin() + 2 * check_kinds;
  for (std::uint64_t& count : verdicts) count += static_cast<std::uint64_t>(*next++);
  for (std::uint64_t* count : {&points, &failed, &diverged, &collapsed})
    *count += static_cast<std::uint64_t>(*next++);
}

void JudgedPoints::add(const JudgedPoints& more) {
  add_counts(more.counts());
  kept.insert(kept.end(), more.kept.begin(), more.kept.end());
}

PointsTable::PointsTable(const Sweep& sweep, bool keeps_points)
    : sweep_(sweep), keeps_points_(keeps_points) {
  for (int i = 0; i < sweep.plan().layout().dof; ++i) {
    const StateInfo& state = sweep.plan().filter.states[i];
    if (state.scored && state.name != "position" && state.name != "attitude") states_.push_back(i);
  }
}

void PointsTable::add_header(TableText& text) const {
  const Plan& plan = sweep_.plan();
  for (const Varied& key : sweep_.keys()) text.cell(key.name);
  text.cell("nees,verdict,failed,position_rmse,attitude_rmse");
  if (plan.description.maps()) text.cell("map_rmse");
  for (const int i : states_) text.cell(plan.filter.states[i].name + "_rmse");
  text.cell("nees_dof,nees_low,nees_high,nis,nis_expected,nis_low,nis_high,diverged,point");
  text.cell("failed_checks,unmade_checks");
  if (has_outages()) text.cell("outage_rmse");
  if (plan.smooths) {
    text.cell("smoothed_nees,smoothed_position_rmse,smoothed_attitude_rmse");
    for (const int i : states_) text.cell("smoothed_" + plan.filter.states[i].name + "_rmse");
  }
  text.end_row();
}

void PointsTable::add_errors(const Metrics& metrics, double fitted, bool with_map,
                             TableText& text) const {
  text.cell(position_rmse_of(metrics, fitted));
  text.cell(metrics.rmse(Role::attitude));
  if (with_map) text.cell(metrics.map_rmse());
  for (const int i : states_) text.cell(metrics.rmse(i));
}

void PointsTable::add(const Sweep::Unit& unit, std::uint64_t point, Numbers sums, TableText& text,
                      JudgedPoints& judged) const {
  const Sweep::Ready& group = *unit.shared;
  const Plan& plan = group.launcher->plan();
  const PointRow row(group);
  const Numbers rest(sums.data() + row.smoothed, sums.data() + row.size);
  const auto of_rest = [&](std::size_t place) { return &rest[place - row.smoothed]; };
  const Metrics metrics(*group.layout, unit.parameters(point), std::move(sums));
  const auto [nees, nis, checks, verdict] =
      metrics.judgement({of_rest(row.whiteness), of_rest(row.drift)});
  const std::uint64_t number = sweep_.point_at(unit.first_place + point);
  const double fitted = *of_rest(row.fitted);
  const double drift =
      plan.timeline.outages.empty() ? NAN : std::sqrt(*of_rest(row.drift) / metrics.finished());

  for (std::size_t k = 0; k < sweep_.keys().size(); ++k)
    add_setting(sweep_.keys()[k], sweep_.design().setting(number, k), text);
  text.cell(mean_of(nees));
  text.cell(name_of(verdict));
  text.count_cell(metrics.failed());
  add_errors(metrics, fitted, plan.description.maps(), text);
  add_interval(nees, text);
  text.cell(mean_of(nis));
  add_interval(nis, text);
  text.count_cell(metrics.diverged());
  text.count_cell(number);
  if (lists_checks) {
    text.cell(failed_checks_cell(checks));
    text.cell(unmade_checks_cell(checks));
  }
  if (has_outages()) text.cell(drift);
  if (group.smoothed_layout) {
    // Its rows of parameters begin as the filter's do.
    const Metrics smoothed(*group.smoothed_layout, unit.parameters(point), rest);
    text.cell(mean_of(smoothed.judgement().nees));
    add_errors(smoothed, *of_rest(row.fitted + 1), false, text);
  }
  text.end_row();

  ++judged.points;
  judged.failed += metrics.failed();
  judged.diverged += metrics.diverged();
  judged.collapsed += metrics.collapsed();
  ++judged.verdicts[static_cast<std::size_t>(verdict)];
  const unsigned failed_kinds = judged.checks.add(checks);
  if (!keeps_points_) return;
  const StateBlock& main = group.layout->main_block();
  const double position = position_rmse_of(metrics, fitted);
  const bool counts_matches = plan.description.maps() && plan.scenario.has_identities;
  judged.kept.insert(
      judged.kept.end(),
      {mean_of(nees), mean_of(nis), position, metrics.rmse(Role::attitude).value_or(NAN),
       metrics.map_rmse().value_or(NAN), static_cast<double>(number), static_cast<double>(verdict),
       1.0 * failed_kinds, drift, nees ? nees->dof : NAN,
       main.role == Role::position ? position : metrics.rmse(main).value_or(NAN),
       1.0 * (metrics.diverged() + metrics.failed()) / metrics.runs(),
       counts_matches ? metrics.sum(MapResult::wrong_matches) / metrics.finished() : NAN});
}

}  // namespace kfleet
