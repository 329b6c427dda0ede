#pragma once

// Takes the cheapest Jacobian of the step that keeps every σ of a run within a tolerance.

#include <span>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// Whether there is anything to choose. A log's trajectory is not known beforehand, a map's
/// observability rests on its exact Jacobian, and the other filter types do not multiply by it.
bool may_thin(const Plan& plan);

/// Sets the plan's sparsity and its `step`. The choice also holds for each of the `corners`.
void choose_step(Plan& plan, std::span<const Plan> corners = {});

/// Gives a variation of a study the step that was chosen for the study, if it can take that.
void take_step_of(const Plan& chosen, Plan& variation);

}  // namespace kfleet
