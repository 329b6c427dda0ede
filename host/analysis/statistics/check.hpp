#pragma once

// A mean NEES can be right by errors that cancel, so the verdict also rests on checks of its parts.

#include <string>
#include <vector>

#include "host/analysis/statistics/consistency.hpp"

namespace kfleet {

/// In the order in which a headline names them.
enum class CheckKind {
  diverged,
  gated,
  mean_error,
  block,
  sensor,
  nees_window,
  nis_window,
  whiteness,
  count
};

inline constexpr std::size_t check_kinds = static_cast<std::size_t>(CheckKind::count);

const char* name_of(CheckKind kind);

struct Check {
  enum class Outcome { passed, overconfident, underconfident, not_made };

  CheckKind kind;
  Outcome outcome = Outcome::not_made;
  std::string
      name;  ///< The name of the state, block, sensor or time window; empty for the whole study
  int index = 0;       ///< The number of the state or the time window
  double found = NAN;  ///< A share, a mean error in σ, found ÷ expected, or a correlation
  double expected = NAN;
  double limit = NAN;      ///< The most that is tolerated
  double detail = NAN;     ///< The mean error in its unit, or the correlation's lag
  double noise = 0;        ///< The standard error of deviation()
  bool has_slack = false;  ///< A ratio that may be as low as it likes
  std::string finding;     ///< In words, where they are needed

  bool failed() const {
    return outcome == Outcome::overconfident || outcome == Outcome::underconfident;
  }
  bool is_ratio() const { return kind >= CheckKind::block && kind <= CheckKind::nis_window; }
  /// From the expected, on a scale on which all kinds can be compared: 0.7 is a variance doubled.
  double deviation() const;
};

/// "passed", "failed" or "not made".
const char* name_of(Check::Outcome outcome);

/// That of NEES, or of NIS without a truth, unless a check has failed.
Verdict verdict_of(const std::optional<Consistency>& nees, const std::optional<Consistency>& nis,
                   const std::vector<Check>& checks);

}  // namespace kfleet
