#pragma once

// A filter form says how a model's filter predicts and updates. A kernel is compiled for one form,
// so the plain extended filter pays nothing for the others. Their code is in kernels/forms.

#include <cstdint>

#include "kernels/core/portable.hpp"

namespace kfleet {

enum class FilterKind { extended, iterated, unscented, invariant, particle };

struct FilterForm {
  FilterKind kind = FilterKind::extended;
  bool is_factored = false;
  bool is_robust = false;
  bool matches_jointly = false;
  bool smooths = false;       ///< Its results are then those of the smoother alone.
  bool has_outliers = false;  ///< These two are of the world, which the kernel simulates.
  bool has_delays = false;
  bool has_own_sigmas = false;  ///< A log's readings bring their own noise, or lack some axes.
  int modes = 0;                ///< Of an IMM
  int attitude = 0;             ///< Of an invariant filter: that block of the motion,
  std::uint64_t turning = 0;    ///< and a bit for each block that turns with the world

  bool operator==(const FilterForm&) const = default;

  KFLEET_FN constexpr bool is(FilterKind other) const { return kind == other; }
  KFLEET_FN constexpr bool is_plain() const {
    return is(FilterKind::extended) && !works_on_roots() && !is_robust && !matches_jointly &&
           !has_outliers && !has_delays && !has_own_sigmas;
  }
  /// On dense square roots of the covariance, which no team of threads shares.
  KFLEET_FN constexpr bool works_on_roots() const {
    return is(FilterKind::iterated) || is(FilterKind::unscented) || is_factored || smooths ||
           modes > 0;
  }
};

template <class Model>
concept HasForm = requires {
  Model::filter_form();
};

template <class Model>
KFLEET_FN constexpr FilterForm form_of() {
  if constexpr (HasForm<Model>) {
    return Model::filter_form();
  } else {
    return {};
  }
}

/// Particles lie in rows of this many, so that their noise is the same on any lanes.
inline constexpr int particles_in_a_row = 32;

/// The landmarks that joint compatibility considers for a sighting: its nearest.
inline constexpr int joint_candidates = 3;

}  // namespace kfleet
