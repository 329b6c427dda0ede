#pragma once

// The iterated update: Gauss-Newton on the prior's cost plus the reading's. A step that makes that
// sum worse is halved, which takes an iteration too. Points are in units of the root's columns, so
// the prior's cost is their squared length.

#include "kernels/forms/limits.hpp"
#include "kernels/forms/roots.hpp"

namespace kfleet {

/// weigh_at(point) linearizes there, and gives the reading's `cost` and the next `target`.
/// Returns what it gives at the best point, with that point as the target.
template <int States, class T, class WeighAt>
KFLEET_FN auto iterate(const T& iterations, const WeighAt& weigh_at) {
  Array<T, States> best;
  best.fill(T(0));
  Array<T, States> tried = best;
  T least(0);
  auto goes_on = T(0) < T(1);
  for (int round = 0;; ++round) {
    auto weighed = weigh_at(tried);
    if (!any(goes_on)) {
      weighed.target = best;
      return weighed;
    }
    T cost = weighed.cost;
    for (int k = 0; k < States; ++k) cost += tried[k] * tried[k];
    const auto is_first = T(round) <= T(0);
    const auto is_better = goes_on && (is_first || cost < least + constant<T>(settled_cost));
    const auto has_settled = is_better && !is_first && cost > least - constant<T>(settled_cost);
    goes_on = goes_on && !has_settled && T(round) < iterations;
    least = select(is_better, cost, least);
    for (int k = 0; k < States; ++k) {
      best[k] = select(is_better, tried[k], best[k]);
      const T next = select(is_better, weighed.target[k], constant<T>(0.5) * (best[k] + tried[k]));
      tried[k] = select(goes_on, next, best[k]);
    }
  }
}

}  // namespace kfleet
