#pragma once

// The few ways in which a Jacobian may be thinned. They come from how its entries shrink with the
// step, and hardly from a study's numbers, so that changing one seldom calls for another kernel.

#include <Eigen/Core>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

class StepStructure {
 public:
  /// Samples the Jacobian along the plan's trajectory.
  explicit StepStructure(const Plan& plan);

  /// The cheapest first. Each saves at least a quarter of the entries.
  std::vector<Sparsity> candidates() const;

  /// Those of [F G] that differ from the identity's.
  int entries(const Sparsity& sparsity) const;

 private:
  Sparsity without_higher_orders() const;
  Sparsity without_weak_couplings(Sparsity sparsity, double weak) const;
  Sparsity in_levels(Sparsity sparsity, const Sparsity& strong) const;
  bool keeps(const Sparsity& sparsity, int row, int slot) const;

  const Plan& plan_;
  /// By row and slot: how far from the identity, at the study's step and at two far shorter ones
  Eigen::MatrixXd whole_;
  Eigen::MatrixXd brief_;
  Eigen::MatrixXd half_as_brief_;
};

}  // namespace kfleet
