#pragma once

// What the method `consistency` minimizes, on the scale of −2 log of a likelihood.

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// The runs of one candidate in a batch.
struct Candidate {
  const Plan& plan;
  const Batch& batch;
  std::uint32_t first;
  std::uint32_t runs;
  const double* parameters;

  double sum(int column) const;
  double share_used() const;
};

/// The squared logarithms of found ÷ expected, for each sensor's NIS and each block's NEES, and the
/// logarithm of each block's squared error. Without the last, any NEES can be had by ignoring the
/// measurements. Readings left out beyond the gate's own share count too, or gating all would do.
double inconsistency_of(const Candidate& candidate);

/// Of the mean NIS alone; infinite if more than 5 % of the readings are left out.
double nis_misfit_of(const Candidate& candidate);

/// Whether any state of the motion is scored past the burn-in.
bool has_truth(const Plan& plan);

}  // namespace kfleet
