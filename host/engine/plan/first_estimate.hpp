#pragma once

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// For filter.initial_state = "from-readings". Fits the state at the start to the first seconds of
/// the timeline, through the model's own functions, and puts it there.
void start_from_readings(const Study& study, Plan& plan, Warnings& warnings);

}  // namespace kfleet
