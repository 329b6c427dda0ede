#pragma once

#include "host/analysis/statistics/summary.hpp"
#include "host/engine/run/schedule.hpp"

namespace kfleet {

struct Convergence {
  std::optional<double>
      time_constant;  ///< The time constant of the fall of σ from its peak to its floor
  std::optional<double> sigma_floor;  ///< Empty if σ has not settled
  bool shrinks = false;               ///< σ never grew from one epoch to the next.
  std::optional<double> bound;        ///< What the RMSE is at least, for any estimator
};

/// The posterior Cramér-Rao bound, as a σ for each epoch and state: the covariance of a filter that
/// knows the truth model's noise and is linearized along the truth. Empty for a replay, whose true
/// noise nobody knows, and if that covariance is singular.
Numbers cramer_rao_bound(const Plan& plan, const Execution& execution);
bool has_cramer_rao_bound(const Plan& plan);

Convergence convergence_of(const Plan& plan, const Steps& steps, int state, bool settles,
                           const Numbers& bound);

/// Whether the determinant of the estimated biases' covariance never grew in this run. Empty if
/// there are none.
std::optional<bool> bias_determinant_shrinks(const Plan& plan, const double* record);

}  // namespace kfleet
