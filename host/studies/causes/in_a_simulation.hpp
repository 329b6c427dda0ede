#pragma once

#include "host/analysis/diagnosis/cause.hpp"
#include "host/studies/causes/trials.hpp"

namespace kfleet {

/// Corrects each difference between the truth model and the filter alone, on the same noise.
Causes causes_in_a_simulation(const Study& study, const Plan& plan, Verdict verdict,
                              const Trials& trials);

}  // namespace kfleet
