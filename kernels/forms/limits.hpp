#pragma once

// The thresholds that define the filter types, which the reference keeps too.

#include "kernels/filter/nees.hpp"

namespace kfleet {

/// A cost that changes by less than this has settled.
inline constexpr double settled_cost = 1e-4;

/// Particles that have all become alike would leave a covariance that NEES takes for a constraint.
/// These shares of a state's first and its present variance make that the error which it is.
struct ParticleFloor {
  static constexpr double of_initial = 1e-12;
  template <class T>
  static constexpr double of_present = 10 * PivotLimits<T>::resolved;
};

/// The χ² quantile that lies so many σ out, by Wilson and Hilferty.
template <class Real>
KFLEET_FN Real joint_gate(int dof, Real sigmas) {
  const Real variance = Real(2) / static_cast<Real>(9 * dof);
  const Real root = 1 - variance + sigmas * sqrt(variance);
  return static_cast<Real>(dof) * root * root * root;
}

}  // namespace kfleet
