#pragma once

// How much one run can tell. An error that lasts the whole run, as that of a bias does, is one
// sample however often it is scored; one that comes and goes is many.

#include <span>

#include "host/analysis/statistics/steps.hpp"

namespace kfleet {

class Persistence {
 public:
  /// The sums of one time window: how many errors, and of each state z and z², with z = error ÷ σ.
  enum { instants, first_state };
  static int window_size(int states) { return first_state + 2 * states; }

  /// `sums` has those of every time window. A state that is not scored has zeros.
  explicit Persistence(std::span<const double> sums);
  static Persistence of(const Plan& plan, const Steps& steps);

  /// What the mean NEES of these states is worth, in degrees of freedom; 0 if none is scored.
  double dof(int first, int count) const;
  /// How far chance takes a state's mean z, up to this quantile.
  double half_width_of_mean(int state, double quantile) const;

 private:
  struct State {
    double lasting = 0;      ///< The variance of z's mean over a time window
    double passing = 0;      ///< That of z within a time window
    double correlation = 0;  ///< The correlation of the means of two time windows in a row
    Ratio mean;
    Numbers squares;  ///< The mean z² of each time window
  };

  std::vector<State> states_;
};

}  // namespace kfleet
