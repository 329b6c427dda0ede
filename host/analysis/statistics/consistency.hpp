#pragma once

#include "host/analysis/statistics/persistence.hpp"

namespace kfleet {

/// NEES or NIS past the burn-in.
struct Consistency {
  double dof;
  double expected;  ///< A consistent filter's mean: the dof, less what a gate cuts off
  double mean;
  std::optional<Interval> interval;
  Verdict verdict;
  double in_band;  ///< The share of epochs whose mean lies in its 95 % band
};

/// What the mean of a single run, or of runs that share a recording, is worth in degrees of
/// freedom. `of_times` has a sample for each time window.
double dof_over_time(Statistic statistic, const Consistency& figure, const Ratio& of_times,
                     const Persistence& persistence, int states);

/// Likewise, of a mean NIS. Innovations are worth no more than their number.
double dof_of_innovations(const Ratio& of_times);

/// The interval of found ÷ expected: from the spread between runs and, if given, from `dof` over
/// time, whichever is the wider on each side.
std::optional<Interval> interval_of(double ratio, const Ratio& of_runs, std::optional<double> dof);

/// Gives a figure that interval, and its verdict.
void judge(Consistency& figure, const Ratio& of_runs, std::optional<double> dof, double tolerance,
           bool runs_failed);

}  // namespace kfleet
