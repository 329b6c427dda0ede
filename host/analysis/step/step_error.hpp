#pragma once

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// The allowed error of each σ, at each evaluation epoch, as a share of what the exact Jacobian
/// gives
inline constexpr double step_tolerance = 1e-3;

/// Follows one run with the exact Jacobian, and carries the thinned one's covariance beside its
/// own. Returns the largest share by which that is off in a σ, or in the root of the expected NEES.
/// It stops once that is past the tolerance.
double step_error(const Plan& plan, const Sparsity& sparsity);

}  // namespace kfleet
