#pragma once

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// Sizes the maps of a plan whose timeline is made and whose scenario still has its readings.
void size_maps(const Study& study, Plan& plan);

void set_map_parameters(const Study& study, const Plan& plan, FilterSetup& setup);

}  // namespace kfleet
