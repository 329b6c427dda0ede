#pragma once

#include <optional>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// A reading that a filter used.
struct Observed {
  const double* reading;
  const double* landmark;  ///< Null for one that observes none
  int mapped = -1;         ///< What names a landmark that is part of the state
};

/// The points about which a model is linearized: the truth, or the record of one run's estimates.
class NominalTrajectory {
 public:
  /// The trajectory of the truth, if `record` is null.
  NominalTrajectory(const Plan& plan, const double* record) : plan_(&plan), record_(record) {}

  /// Whether the plan's truth has the whole motion at every epoch.
  static bool truth_is_whole(const Plan& plan);

  Numbers start() const;
  const double* inputs(const Event& event) const;
  /// Each sets the state if the nominal trajectory knows it, which of a predict it never does.
  void state_before(std::size_t event, Numbers& state) const;
  void state_after(std::size_t event, Numbers& state) const;
  /// Empty if it was not used.
  std::optional<Observed> reading(const Event& event, int number) const;

 private:
  const Plan* plan_;
  const double* record_;
};

}  // namespace kfleet
