#include "host/analysis/statistics/checklist.hpp"

#include <algorithm>

#include "host/analysis/statistics/whiteness.hpp"
#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double tolerated_mean_error = 0.5;  // σ

/// The chance of a false alarm by any check of a kind. That of divergence lets a single run fail
/// it.
double chance_for(CheckKind kind) { return kind == CheckKind::diverged ? 0.005 : 0.001; }

/// Whether a mean of squares, worth `dof`, is this many times its limit too seldom for chance.
bool is_beyond_chance(double times, double dof, double chance) {
  // The deviance settles the clear cases, which spares a sweep the slow tails.
  const double deviance = dof * (times - 1 - std::log(times));
  if (deviance < 4 || deviance > 60) return deviance > 60;
  dof = std::min(dof, 1e8);
  return (times > 1 ? chi_square_tail(dof, dof * times) : chi_square_head(dof, dof * times)) <
         chance;
}

bool is_share_beyond_chance(double share, double trials, double limit, double chance) {
  constexpr double most_trials = 1e8;
  trials = std::min(trials, most_trials);
  return share > limit && binomial_tail(share * trials, trials, limit) < chance;
}

/// A replay that starts at its truth has less error at first than its filter allows for.
bool starts_too_well(const Plan& plan) {
  const Layout& layout = plan.layout();
  const double* const start = plan.timeline.values.data();
  if (!plan.replays || plan.ran_elsewhere() ||
      !std::equal(start, start + plan.description.core_size, start + layout.initial_estimate()))
    return false;
  for (int i = 0; i < plan.description.core_dof; ++i) {
    if (plan.filter.parameters[layout.state(i, StateField::initial_spread)] == 0 &&
        plan.filter.states[i].initial_sigma > 0)
      return true;
  }
  return false;
}

bool can_make(const CheckSubject& of, const CheckSums& sums, const CheckedRuns& runs) {
  if (of.kind == CheckKind::diverged) return runs.nees_dof > 0;
  if (of.kind == CheckKind::whiteness ? of.has_slack : !runs.has_all_sums) return false;
  // A source without a gate has nothing to add to the check of all readings.
  if (of.kind == CheckKind::gated && of.index > 0 && sums.detail == 0) return false;
  return std::isfinite(sums.found / sums.weight);
}

/// The spread between runs says what a mean is worth, within what holds for every matched filter:
/// its innovations are independent, and a run's errors are at least one sample.
double dof_of(const CheckSubject& of, const CheckSums& sums, const CheckedRuns& runs,
              double chance) {
  const double scored = sums.weight;
  const bool of_innovations = of.kind == CheckKind::sensor || of.kind == CheckKind::nis_window;
  if (runs.persistence != nullptr) {
    if (of_innovations) return scored / runs.finished;
    return of.kind == CheckKind::block ? runs.persistence->dof(of.first, of.size) : runs.nees_dof;
  }
  constexpr double least_innovations = 10;
  const double of_a_run = of_innovations                ? least_innovations
                          : of.kind == CheckKind::block ? 1
                                                        : runs.nees_dof;
  return std::min(scored, std::max(of_a_run * runs.finished, sums.between_runs.dof(1 - chance)));
}

Check check_of(const CheckSubject& of, const CheckSums& sums, const CheckedRuns& runs,
               double tolerance, double chance) {
  const double weight = sums.weight;
  const double detail = sums.detail / weight;
  Check check{of.kind, Check::Outcome::passed, of.name, of.index, sums.found / weight, 0};
  bool fails = false;
  if (check.is_ratio()) {
    const double dof = std::max(1.0, dof_of(of, sums, runs, chance / 2));
    const double edge = std::clamp(check.found, of.has_slack ? 0 : 1 - tolerance, 1 + tolerance);
    check.expected = 1;
    check.limit = 1 + tolerance;
    check.noise = std::sqrt(2 / dof);
    check.has_slack = of.has_slack;
    fails = edge != check.found && is_beyond_chance(check.found / edge, dof, chance / 2);
  } else if (of.kind == CheckKind::mean_error) {
    check.limit = tolerated_mean_error;
    check.detail = detail;
    check.noise = sums.between_runs.half_width().value_or(2) / 2;
    const double excess = std::abs(check.found) - check.limit;
    fails = excess > 0 && excess > sums.between_runs.half_width(1 - chance / 2).value_or(0) &&
            (runs.persistence == nullptr ||
             excess > runs.persistence->half_width_of_mean(of.index, 1 - chance / 2));
  } else if (of.kind == CheckKind::whiteness) {
    check.limit = Whiteness::tolerance;
    check.detail = std::round(detail);
    check.noise = 2 / std::sqrt(weight);
    fails = (std::abs(check.found) - check.limit) * std::sqrt(weight) >
            normal_quantile(1 - chance / (2 * Whiteness::lags));
  } else if (of.kind == CheckKind::gated) {
    // A reading that is shut out leaves the error that shuts out the next.
    constexpr double in_a_row = 2;
    const double shared_by = runs.persistence == nullptr ? 1 : runs.finished;
    constexpr double rounding = 1e-12;  // The rounding of a bank's weighted counts
    if (check.found < rounding) check.found = 0;
    check.expected = sums.expected / weight;
    check.limit = detail;
    fails = is_share_beyond_chance(check.found, weight / in_a_row / shared_by, detail, chance);
  } else {
    check.limit = detail;
    fails = is_share_beyond_chance(check.found, runs.finished, check.limit, chance);
  }
  if (fails) {
    check.outcome = check.is_ratio() && check.found < 1 ? Check::Outcome::underconfident
                                                        : Check::Outcome::overconfident;
  }
  return check;
}

}  // namespace

Checklist::Checklist(const Plan& plan)
    : tolerance_(plan.tolerance), sensors_(all_sensor_rows(plan.description)) {
  using enum CheckKind;
  subjects_ = {{diverged}, {gated}};
  for (int s = 1; s < plan.layout().sources; ++s)
    subjects_.push_back({gated, plan.description.sources[s].name, s});
  for (int i = 0; i < plan.layout().dof; ++i)
    subjects_.push_back({mean_error, plan.filter.states[i].name, i});
  for (const StateGroup& group : plan.description.groups())
    subjects_.push_back({block, group.name, group.block, group.first_state, group.dof});
  std::vector<CheckSubject> of_sensors;
  of_sensors.reserve(sensors_.size());
  for (int s = 0; s < std::ssize(sensors_); ++s)
    of_sensors.push_back({sensor, sensors_[s].name, s, 0, 0,
                          has_slack(plan, sensors_[s].source, sensors_[s].first_channel)});
  subjects_.insert(subjects_.end(), of_sensors.begin(), of_sensors.end());
  const bool any_slack = std::ranges::any_of(of_sensors, &CheckSubject::has_slack);
  for (const CheckKind kind : {nees_window, nis_window}) {
    for (int k = 0; k < time_windows; ++k)
      subjects_.push_back({kind, std::to_string(k + 1), k, 0, 0,
                           kind == nis_window ? any_slack : starts_too_well(plan)});
  }
  for (const CheckSubject& each : of_sensors) subjects_.emplace_back(each).kind = whiteness;
}

std::vector<Check> Checklist::checks(std::span<const CheckSums> sums,
                                     const CheckedRuns& runs) const {
  std::vector<Check> all;
  all.reserve(subjects_.size());
  std::vector<std::size_t> made;
  std::size_t subject = 0;
  for (std::size_t k = 0; k < check_kinds; ++k) {
    const auto kind = static_cast<CheckKind>(k);
    made.clear();
    for (; subject < subjects_.size() && subjects_[subject].kind == kind; ++subject) {
      if (runs.finished > 0 && can_make(subjects_[subject], sums[subject], runs))
        made.push_back(subject);
    }
    for (const std::size_t each : made)
      all.push_back(
          check_of(subjects_[each], sums[each], runs, tolerance_,
                   runs.share_of_chance * chance_for(kind) / static_cast<double>(made.size())));
    if (made.empty()) all.push_back({kind});
  }
  return all;
}

}  // namespace kfleet
