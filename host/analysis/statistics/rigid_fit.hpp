#pragma once

#include <optional>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// The turn and shift that lay a run's positions best over a truth in another frame.
struct RigidFit {
  Eigen::Quaterniond rotation;
  Eigen::Vector3d translation;
  double position_rmse;
  std::size_t epochs;
  double mirrored_rmse;  ///< The RMSE of the best fit of their mirror image
};

/// Empty unless the plan has such a truth, and it covers three epochs with finite estimates.
std::optional<RigidFit> rigid_fit(const Plan& plan, const Numbers& trace);

}  // namespace kfleet
