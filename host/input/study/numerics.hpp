#pragma once

// How a study is computed, where kfleet chooses that by the error: see plan/choose_numerics.hpp.

#include <cmath>
#include <string>
#include <vector>

namespace kfleet {

/// One predict of a step that is taken in parts. All three are shares of the whole step.
struct Substep {
  double end;
  double noise_before;
  double noise_after;
};

struct Numerics {
  /// The order in dt to which process noise is integrated. 1 adds it after the step, and 2 half
  /// before and half after. 3 and 5 add it at the two or three nodes of Radau's rule.
  int noise_order = 1;
  /// A longer step is cut into equal panels, each with those nodes.
  double longest_panel = HUGE_VAL;
  std::vector<std::string> held_inputs;  ///< As StateBlock::held_input has them
  bool is_factored = false;              ///< Where filter.covariance is "auto"
  double error = 0;                      ///< The largest share by which a σ is off
  /// If given, the recorded truth is too slow for a filter with these usual variances. It is then
  /// scored only near its own rows.
  std::vector<double> variances_for_a_slow_truth;

  bool operator==(const Numerics&) const = default;

  bool splits_steps() const { return noise_order > 2 || longest_panel < HUGE_VAL; }
  bool changes_steps() const { return noise_order > 1 || splits_steps() || !held_inputs.empty(); }
  bool changes_the_plan() const {
    return changes_steps() || is_factored || !variances_for_a_slow_truth.empty();
  }

  double panels_in(double dt) const { return std::fmax(1, std::ceil(dt / longest_panel - 1e-6)); }
  /// `finer` multiplies the panels.
  std::vector<Substep> substeps(double dt, int finer = 1) const;

  /// What serves both.
  Numerics with(const Numerics& other) const;
};

}  // namespace kfleet
