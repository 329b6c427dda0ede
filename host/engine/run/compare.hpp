#pragma once

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// How far a back end may be from the reference, as largest_difference() measures it.
inline double allowed_difference(Precision precision) {
  return precision == Precision::f64 ? 1e-5 : 2e-2;
}

/// In f32 the last digit decides which particle is copied, and then the runs go other ways.
inline bool is_comparable(const Plan& plan, Precision precision) {
  return precision == Precision::f64 || plan.particles == 0;
}

/// The worst difference in any result of any run: relative for sums and variances, and in σ for
/// the final estimate. Infinite if a run failed in one batch and not in the other.
double largest_difference(const Plan& plan, const Batch& a, const Batch& b);

}  // namespace kfleet
