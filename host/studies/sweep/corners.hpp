#pragma once

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// The plans at the corners of a sweep, where its most demanding point should be. Of more than 16,
/// there are each key's ends and the two corners at which all are at an end together.
std::vector<Plan> corner_plans(const Study& middle, const std::vector<Varied>& keys,
                               const Log* log);

/// The plan of the middle, with numerics that serve each corner too. `middle` is settled on those.
Plan plan_for_all_corners(Study& middle, const std::vector<Varied>& keys, Warnings& warnings,
                          const Log* log = nullptr);

}  // namespace kfleet
