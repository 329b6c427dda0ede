#pragma once

#include <optional>
#include <span>
#include <string>

#include "host/engine/scenario/kinematics.hpp"

namespace kfleet {

/// Which parts of the truth are known, and so can be scored.
struct Known {
  int position_axes = 3;
  int attitude_axes = 3;  ///< 1 for the heading alone
  bool velocity = true;
  bool acceleration = true;
  std::vector<bool> states;  ///< In place of the above, for a model with a truth of its own
  bool constants = true;
};

/// The vehicle's true motion. Times are seconds from the start of the study.
class Trajectory {
 public:
  virtual ~Trajectory() = default;

  virtual Kinematics at(double time) const = 0;
  virtual bool covers(double /*time*/) const { return true; }
  /// The times between which a recorded one is interpolated.
  virtual std::span<const double> rows() const { return {}; }
  virtual Known known() const { return {}; }

  /// The true value of a recorded sensor's bias state, where the truth has it.
  virtual std::optional<double> bias(const std::string& /*state*/, double /*time*/) const {
    return std::nullopt;
  }
};

/// Rates are taken from this long before an instant to this long after it.
inline constexpr double rate_step = 1e-4;

inline Eigen::Vector3d body_rate_between(const Eigen::Quaterniond& before,
                                         const Eigen::Quaterniond& after) {
  return rotation_vector(before.conjugate() * after) / (2 * rate_step);
}

}  // namespace kfleet
