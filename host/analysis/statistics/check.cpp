#include "host/analysis/statistics/check.hpp"

#include <algorithm>

namespace kfleet {

const char* name_of(CheckKind kind) {
  constexpr std::array<const char*, check_kinds> names = {"diverged",    "gated",    "mean_error",
                                                          "block",       "sensor",   "nees_stretch",
                                                          "nis_stretch", "whiteness"};
  return names.at(static_cast<std::size_t>(kind));
}

const char* name_of(Check::Outcome outcome) {
  if (outcome == Check::Outcome::passed) return "passed";
  return outcome == Check::Outcome::not_made ? "not made" : "failed";
}

double Check::deviation() const {
  if (outcome == Outcome::not_made) return 0;
  if (is_ratio()) return std::log(std::max(found, has_slack ? 1 : 1e-12));
  if (kind == CheckKind::mean_error) return std::asinh(found);
  if (kind == CheckKind::whiteness) return 2 * std::abs(found);
  return std::log1p(10 * std::max(0.0, found - expected));
}

Verdict verdict_of(const std::optional<Consistency>& nees, const std::optional<Consistency>& nis,
                   const std::vector<Check>& checks) {
  const auto& judged = nees ? nees : nis;
  const Verdict overall = judged ? judged->verdict : Verdict::inconclusive;
  Verdict verdict = overall;
  const bool errs_more =
      nees && nees->verdict != Verdict::consistent && nees->mean > nees->expected;
  // A filter that assumes too much noise follows its readings too slowly, which colours its
  // innovations. Its errors are still smaller than it assumes.
  const auto is_too_slow = [&](const Check& coloured) {
    return overall == Verdict::underconfident ||
           (!errs_more && ((nis && nis->verdict == Verdict::underconfident) ||
                           std::ranges::any_of(checks, [&](const Check& own) {
                             return own.kind == CheckKind::sensor && own.name == coloured.name &&
                                    own.outcome == Check::Outcome::underconfident;
                           })));
  };
  for (const Check& check : checks) {
    if (check.kind == CheckKind::whiteness && check.failed() && is_too_slow(check)) {
      if (overall != Verdict::overconfident) verdict = Verdict::underconfident;
      continue;
    }
    if (check.outcome == Check::Outcome::overconfident) return Verdict::overconfident;
    if (check.failed() && overall != Verdict::overconfident) verdict = Verdict::underconfident;
  }
  return verdict;
}

}  // namespace kfleet
