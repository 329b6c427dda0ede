#pragma once

#include <optional>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// A reading that a filter used.
struct Sighted {
  const double* reading;
  const double* landmark;  ///< Null for one that sights none
  int mapped = -1;         ///< What names a landmark that is part of the state
};

/// The points about which a model is linearized: the truth, or the record of one run's estimates.
class Course {
 public:
  /// Of the truth, if `record` is null.
  Course(const Plan& plan, const double* record) : plan_(&plan), record_(record) {}

  /// Whether the plan's truth has the whole motion at every score.
  static bool truth_is_whole(const Plan& plan);

  Numbers start() const;
  const double* inputs(const Event& event) const;
  /// Each sets the state if the course knows it, which of a predict it never does.
  void state_before(std::size_t event, Numbers& state) const;
  void state_after(std::size_t event, Numbers& state) const;
  /// Empty if it was not used.
  std::optional<Sighted> reading(const Event& event, int number) const;

 private:
  const Plan* plan_;
  const double* record_;
};

}  // namespace kfleet
