#pragma once

#include "host/plan/plan.hpp"

namespace kfleet {

/// Sizes the maps of a plan whose timeline is made and whose world still has its readings, and sets
/// the parameters of their upkeep.
void plan_maps(const Study& study, Plan& plan);

}  // namespace kfleet
