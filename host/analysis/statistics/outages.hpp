#pragma once

// How far a filter drifts without fixes. On a log, the fixes that were withheld are the truth.

#include "host/analysis/statistics/steps.hpp"

namespace kfleet {

struct OutageDrift {
  double from;
  double to;
  Numbers times;   ///< The times of the withheld fixes, in seconds from `from`
  Numbers errors;  ///< Horizontal. Of a simulation, the RMS over its runs
  Numbers sigmas;  ///< The root of the sum of the position's two horizontal variances
};

/// One for each outage, unless every run has failed.
std::vector<OutageDrift> drifts_of(const Plan& plan, const Steps& steps, const Numbers& trace);

/// The squared drift of an estimate at the outage's last fix, by a filter with these parameters.
double squared_drift(const Plan& plan, const Outage& outage, const Numbers& estimate,
                     const double* parameters);

}  // namespace kfleet
