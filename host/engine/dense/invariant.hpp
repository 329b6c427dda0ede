#pragma once

// The right-invariant error, from rotation matrices and the series of the exponential.

#include <Eigen/Core>

#include "kernels/describe/description.hpp"
#include "kernels/describe/functions.hpp"

namespace kfleet {

struct InvariantStep {
  Eigen::VectorXd shift;  ///< The plain step that ends where the group's exponential does
  Eigen::MatrixXd carry;  ///< From the error before it to that after it
};

/// `landmarks` are the first states of those in a map.
InvariantStep invariant_step(const Description& description, const Numbers& state,
                             const Eigen::VectorXd& correction, const std::vector<int>& landmarks);

/// log(X̂ X⁻¹) in the axes of the covariance, from the plain error.
Eigen::VectorXd invariant_error(const Description& description, const Numbers& estimate,
                                Eigen::VectorXd error);

}  // namespace kfleet
