#pragma once

#include "host/analysis/diagnosis/cause.hpp"
#include "host/analysis/statistics/summary.hpp"
#include "host/engine/run/schedule.hpp"

namespace kfleet {

/// Tries what might mend the filter. That takes no longer than the study's own `seconds`, or 5 s.
Causes find_causes(const Study& study, const Plan& plan, const Summary& summary,
                   const Execution& execution, double seconds);

}  // namespace kfleet
