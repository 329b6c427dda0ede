#pragma once

#include "host/output/results/summary_json.hpp"

namespace kfleet {

/// plots.json: what the report shows and no table holds. That is one run with its covariance, the
/// true path and landmarks, and the frequency response. The run is the recorded one, or else the
/// traced one; either may be empty.
Json plots_of(const Plan& plan, const Numbers& record, const Numbers& trace);

}  // namespace kfleet
