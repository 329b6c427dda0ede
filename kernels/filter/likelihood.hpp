#pragma once

// A reading's cost is −2 log of its density.

#include "kernels/core/array.hpp"
#include "kernels/math/scalar.hpp"

namespace kfleet {

/// The cost of an innovation with this NIS, whose covariance has the pivots 1 ÷ `weight`.
template <class T, int Rows>
KFLEET_FN T cost_of(const T& nis, const Array<T, Rows>& weight) {
  T cost = nis;
  KFLEET_UNROLL_ON_DEVICE
  for (int m = 0; m < Rows; ++m) cost -= log(weight[m] * constant<T>(1 / (2 * pi)));
  return cost;
}

/// Draws what an observation is of, each candidate with the odds of its density against that of a
/// false reading. One ticket serves them all: what each offer leaves of it is uniform again.
template <class T>
class Lottery {
 public:
  KFLEET_FN Lottery(const T& ticket, const T& outlier_cost)
      : ticket_(ticket), outlier_cost_(outlier_cost) {}

  /// Whether this candidate takes the place of the winner so far.
  template <int Rows>
  KFLEET_FN auto offer(const T& nis, const Array<T, Rows>& weight) {
    const auto possible = nis < constant<T>(negligible_nis);
    if (!any(possible)) return possible;
    const T log_odds = (outlier_cost_ - cost_of(nis, weight)) * constant<T>(0.5);
    const T odds = select(possible, exp(select(possible, log_odds, T(0))), T(0));
    const T at = ticket_ * (total_ + odds);
    const auto wins = at < odds;
    ticket_ = select(possible, select(wins, at / odds, (at - odds) / total_), ticket_);
    winning_odds_ = select(wins, odds, winning_odds_);
    total_ += odds;
    return wins;
  }

  /// An importance weight is a likelihood divided by the chance of the draw.
  KFLEET_FN T cost() const { return T(2) * log(winning_odds_ / total_); }

  static constexpr double negligible_nis = 60;

 private:
  T ticket_;
  T outlier_cost_;
  T winning_odds_ = T(1);
  T total_ = T(1);
};

}  // namespace kfleet
