#pragma once

// A filter type says how a model's filter predicts and updates. A kernel is compiled for one type,
// so the plain extended filter pays nothing for the others. Their code is in kernels/forms.

#include <cstdint>

#include "kernels/core/portable.hpp"

namespace kfleet {

enum class FilterKind { extended, iterated, unscented, invariant, particle, count };

/// All that the keys, the plan and the analysis ask about a kind.
struct KindTraits {
  const char* name;
  bool works_on_roots = false;  ///< On dense square roots of the covariance
  bool has_jacobians = true;
  bool is_gaussian = true;  ///< If not, it has no covariance to factor, to smooth or to mix.
  bool can_map = false;
  bool takes_a_pose = false;
};

KFLEET_FN constexpr KindTraits traits_of(FilterKind kind) {
  constexpr KindTraits all[static_cast<int>(FilterKind::count)] = {
      {.name = "extended", .can_map = true},
      {.name = "iterated", .works_on_roots = true},
      {.name = "unscented", .works_on_roots = true, .has_jacobians = false},
      {.name = "invariant", .can_map = true, .takes_a_pose = true},
      {.name = "particle", .has_jacobians = false, .is_gaussian = false},
  };
  return all[static_cast<int>(kind)];
}

struct FilterType {
  FilterKind kind = FilterKind::extended;
  bool is_factored = false;
  bool is_robust = false;
  bool matches_jointly = false;
  bool smooths = false;       ///< Its results are then those of the smoother alone.
  int modes = 0;              ///< An IMM has these.
  int attitude = 0;           ///< For an invariant filter: that block of the motion,
  std::uint64_t turning = 0;  ///< and a bit for each block that turns with the world

  bool operator==(const FilterType&) const = default;

  KFLEET_FN constexpr bool is(FilterKind other) const { return kind == other; }
  KFLEET_FN constexpr KindTraits traits() const { return traits_of(kind); }
  KFLEET_FN constexpr bool is_plain_ekf() const {
    return is(FilterKind::extended) && !works_on_roots() && !is_robust && !matches_jointly;
  }
  /// No team of threads shares such roots.
  KFLEET_FN constexpr bool works_on_roots() const {
    return traits().works_on_roots || is_factored || smooths || modes > 0;
  }
};

/// What a kernel must know of the readings, whatever its filter.
struct ReadingTraits {
  bool has_outliers = false;  ///< The kernel simulates these two.
  bool has_delays = false;
  bool has_per_sample_noise =
      false;  ///< A log's readings bring their own noise, or lack some axes.

  bool operator==(const ReadingTraits&) const = default;

  KFLEET_FN constexpr bool are_plain() const {
    return !has_outliers && !has_delays && !has_per_sample_noise;
  }
};

template <class Model>
KFLEET_FN constexpr FilterType filter_type_of() {
  if constexpr (requires { Model::filter_type(); }) {
    return Model::filter_type();
  } else {
    return {};
  }
}

template <class Model>
KFLEET_FN constexpr ReadingTraits reading_traits_of() {
  if constexpr (requires { Model::reading_traits(); }) {
    return Model::reading_traits();
  } else {
    return {};
  }
}

template <class Model>
inline constexpr bool is_plain_ekf =
    filter_type_of<Model>().is_plain_ekf() && reading_traits_of<Model>().are_plain();

/// Particles lie in rows of this many, so that their noise is the same on any lanes.
inline constexpr int particles_in_a_row = 32;

/// The landmarks that joint compatibility considers for an observation: its nearest.
inline constexpr int joint_candidates = 3;

}  // namespace kfleet
