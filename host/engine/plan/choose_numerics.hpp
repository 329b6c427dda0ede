#pragma once

// A run's truth and its filter take the same step, so no verdict sees that step's error. Before the
// runs, this takes the cheapest numerics that keep every σ within a tolerance of better ones.

#include "host/engine/plan/plan.hpp"

namespace kfleet {

class StepTooLong : public InputError {
 public:
  using InputError::InputError;
};

/// Whether two steps make one of their joint length, to first order. Otherwise a step is the
/// user's own definition, and nothing may split it.
bool is_consistent_in_dt(const Study& study, const Plan& plan);

/// From a plan with the plain ones. Refuses a study for which none will do.
Numerics choose_numerics(const Study& study, const Plan& plan);

}  // namespace kfleet
