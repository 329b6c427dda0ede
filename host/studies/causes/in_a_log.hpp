#pragma once

#include "host/analysis/diagnosis/cause.hpp"
#include "host/studies/causes/trials.hpp"

namespace kfleet {

/// Fits each noise, bias, scale and parameter alone, and tries whether the best mends the checks.
Causes causes_in_a_log(const Study& study, const Plan& plan, const Summary& summary,
                       const Trials& trials);

}  // namespace kfleet
