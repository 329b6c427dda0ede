#pragma once

// Carries two covariances along one run: one with the numerics that are tried, and one with better
// ones. Both are linearized from the same states, so that a chaotic model can be judged too.

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// The allowed error of each σ, for the step's parts and again for the noise of the inputs
inline constexpr double numerics_tolerance = 1.5e-3;

struct WalkRequest {
  enum class Of {
    filter,
    flow,   ///< Its derivatives alone, where it also has a next()
    truth,  ///< No reading corrects it.
  };
  enum class Against {
    nothing,
    finer_steps,  ///< Twice the panels, with the highest order of noise
    held_inputs,  ///< Those of `tried` then count as white noise.
  };

  Of of;
  Against against;
  Numerics tried;
  int mode = 0;  ///< The mode of an IMM
};

struct WalkFindings {
  /// The largest share by which a σ is off, or a tenth of the σ by which a state is. The walk stops
  /// once that is past the tolerance.
  double error = 0;
  /// The most times that one reading's variance was smaller than that of its prediction
  double sharpest = 0;
  /// By source: what moving its readings to the ends of steps adds to its NIS, as a share of it
  Numbers moved;
  Numbers variances;  ///< The harmonic mean of each over time, which is how NEES weighs an error
};

/// The plan has the plain step. A long run is walked at its start, and in windows after that.
WalkFindings walk_covariance(const Plan& plan, const WalkRequest& request);

}  // namespace kfleet
