#pragma once

// What a search may minimize. All but the last two are on the scale of −2 log of a likelihood.

#include "host/analysis/statistics/metrics.hpp"

namespace kfleet {

/// The likelihood of the readings. Its launch must weigh them.
double likelihood_cost(const Metrics& metrics);

/// The likelihood of the errors, block by block, for as many samples as a study's checks found each
/// to be worth.
double error_cost(const Metrics& metrics, const std::vector<Check>& checks);

/// The squared logarithms of found ÷ expected, for each sensor's NIS and each block's NEES, and the
/// logarithm of each block's squared error. Without the last, any NEES can be had by ignoring the
/// measurements. Readings left out beyond the gate's own share count too, or gating all would do.
double consistency_cost(const Metrics& metrics);

/// The same for the mean NIS alone. It is infinite if more than 5 % of the readings are left out.
double nis_cost(const Metrics& metrics);

/// NIS and NEES over what they should be, so 1 at best. A gated reading counts as a large NIS.
double ratio_cost(const Metrics& metrics);

/// A variant as its checks see it.
struct Trial {
  std::vector<Check> checks;
  Verdict verdict = Verdict::inconclusive;
  double failed = 0;  ///< The share of its runs
};

/// The sum of the checks' squared deviations, where those against `verdict` count less. `matched`
/// had the same noise and no fault, so what it deviates by within chance is the luck of that noise.
double checks_cost(const Trial& trial, Verdict verdict, const Trial* matched = nullptr);

/// Whether any state is scored past the burn-in.
bool has_truth(const Plan& plan);

}  // namespace kfleet
