#include "host/analysis/statistics/check_tally.hpp"

#include <algorithm>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

constexpr double tolerated_mean_error = 0.5;  // σ

/// Of a false alarm by any check of a kind. That of divergence lets a single run fail it.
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

}  // namespace

CheckTally::CheckTally(const Plan& plan)
    : plan_(plan), rows_(plan), ratios_(rows_.subjects().size()), sums_(rows_.size()) {}

void CheckTally::add(const double* row, bool only_whiteness) {
  for (std::size_t s = 0; s < ratios_.size(); ++s) {
    if (only_whiteness && rows_.subjects()[s].kind != CheckKind::whiteness) continue;
    const double* const terms = row + s * CheckTerms::count;
    ratios_[s].add(terms[CheckTerms::found], terms[CheckTerms::weight]);
    for (int term = 0; term < CheckTerms::count; ++term)
      sums_[s * CheckTerms::count + term] += terms[term];
  }
}

void CheckTally::clear() {
  std::ranges::fill(ratios_, Ratio());
  std::ranges::fill(sums_, 0.0);
  is_whole_ = true;
}

void CheckTally::keep(Archive& archive, const std::string& name) {
  if (archive.lacks(name)) {
    is_whole_ = false;
    return;
  }
  archive(name, is_whole_);
  archive(name + ".sums", sums_);
  for (std::size_t s = 0; s < ratios_.size(); ++s)
    ratios_[s].keep(archive, fmt::format("{}.{}", name, s));
}

double CheckTally::mean(std::size_t subject, int term) const {
  const double* const terms = &sums_[subject * CheckTerms::count];
  return terms[term] / terms[CheckTerms::weight];
}

bool CheckTally::can_make(std::size_t subject, const CheckedRuns& runs) const {
  const CheckSubject& of = rows_.subjects()[subject];
  if (of.kind == CheckKind::diverged) return runs.nees_dof > 0;
  if (of.kind == CheckKind::whiteness ? of.has_slack : !is_whole_) return false;
  // A source without a gate has nothing to add to the check of all readings.
  if (of.kind == CheckKind::gated && of.index > 0 && mean(subject, CheckTerms::detail) == 0)
    return false;
  return std::isfinite(mean(subject, CheckTerms::found));
}

/// The spread between runs says what a mean is worth, within what holds for every matched filter:
/// its innovations are independent, and a run's errors are at least one sample.
double CheckTally::dof_of(std::size_t subject, const CheckedRuns& runs, double chance) const {
  const CheckSubject& of = rows_.subjects()[subject];
  const double scored = sums_[subject * CheckTerms::count + CheckTerms::weight];
  const bool of_innovations = of.kind == CheckKind::sensor || of.kind == CheckKind::nis_stretch;
  if (runs.persistence != nullptr) {
    if (of_innovations) return scored / runs.finished;
    return of.kind == CheckKind::block ? runs.persistence->dof(of.first, of.size) : runs.nees_dof;
  }
  constexpr double least_innovations = 10;
  const double of_a_run = of_innovations                ? least_innovations
                          : of.kind == CheckKind::block ? 1
                                                        : runs.nees_dof;
  return std::min(scored, std::max(of_a_run * runs.finished, ratios_[subject].dof(1 - chance)));
}

Check CheckTally::check_of(std::size_t subject, const CheckedRuns& runs, double chance) const {
  const CheckSubject& of = rows_.subjects()[subject];
  const double weight = sums_[subject * CheckTerms::count + CheckTerms::weight];
  const double detail = mean(subject, CheckTerms::detail);
  Check check{of.kind,  Check::Outcome::passed,           of.name,
              of.index, mean(subject, CheckTerms::found), 0};
  bool fails = false;
  if (check.is_ratio()) {
    const double dof = std::max(1.0, dof_of(subject, runs, chance / 2));
    const double edge =
        std::clamp(check.found, of.has_slack ? 0 : 1 - runs.tolerance, 1 + runs.tolerance);
    check.expected = 1;
    check.limit = 1 + runs.tolerance;
    check.noise = std::sqrt(2 / dof);
    check.has_slack = of.has_slack;
    fails = edge != check.found && is_beyond_chance(check.found / edge, dof, chance / 2);
  } else if (of.kind == CheckKind::mean_error) {
    check.limit = tolerated_mean_error;
    check.detail = detail;
    check.noise = ratios_[subject].half_width().value_or(2) / 2;
    const double excess = std::abs(check.found) - check.limit;
    fails = excess > 0 && excess > ratios_[subject].half_width(1 - chance / 2).value_or(0) &&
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
    constexpr double rounding = 1e-12;  // Of a bank's weighted counts
    if (check.found < rounding) check.found = 0;
    check.expected = mean(subject, CheckTerms::expected);
    check.limit = detail;
    fails = is_share_beyond_chance(check.found, weight / in_a_row / shared_by, detail, chance);
  } else {
    check.found = runs.diverged / runs.finished;
    check.limit = weight > 0 ? detail : rows_.chance_of_divergence(plan_.filter.parameters.data());
    fails = is_share_beyond_chance(check.found, runs.finished, check.limit, chance);
  }
  if (fails) {
    check.outcome = check.is_ratio() && check.found < 1 ? Check::Outcome::underconfident
                                                        : Check::Outcome::overconfident;
  }
  return check;
}

std::vector<Check> CheckTally::checks(const CheckedRuns& runs) const {
  std::vector<Check> all;
  all.reserve(ratios_.size());
  std::vector<std::size_t> made;
  std::size_t subject = 0;
  for (std::size_t k = 0; k < check_kinds; ++k) {
    const auto kind = static_cast<CheckKind>(k);
    made.clear();
    for (; subject < ratios_.size() && rows_.subjects()[subject].kind == kind; ++subject) {
      if (runs.finished > 0 && can_make(subject, runs)) made.push_back(subject);
    }
    for (const std::size_t each : made)
      all.push_back(check_of(
          each, runs, runs.share_of_chance * chance_for(kind) / static_cast<double>(made.size())));
    if (made.empty()) all.push_back({kind});
  }
  return all;
}

}  // namespace kfleet
