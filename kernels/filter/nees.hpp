#pragma once

#include "kernels/core/array.hpp"
#include "kernels/math/scalar.hpp"

namespace kfleet {

/// What remains of a state's variance once the states before it are known, as a share of the
/// whole. Below `resolved` it is rounding, and below `negative` the covariance is broken.
template <class T>
struct PivotLimits {
  static constexpr double resolved = is_single<T> ? 1e-6 : 1e-13;
  static constexpr double negative = is_single<T> ? -1e-3 : -1e-7;
};

template <class T>
struct Nees {
  T value;
  T dof;
  decltype(T() < T()) indefinite;
};

/// eᵀ P⁻¹ e by an LDLᵀ factorization, over the states where scored(i) holds: leaving out a pivot
/// gives the marginal of the others. A state without variance is left out too, and has no dof.
template <int States, class Team, class T, class Scored>
KFLEET_FN Nees<T> normalized_error(Team& team, Array<T, States> error, const Scored& scored) {
  const T* const p = team.covariance();
  auto rest = team.template scratch<triangle_size(States)>();
  team.template share<States>([&](int i) {
    KFLEET_UNROLL
    for (int j = 0; j < States; ++j) {
      if (j <= i) rest[triangle_size(i) + j] = p[triangle_size(i) + j];
    }
  });
  team.sync();

  Nees<T> nees{T(0), T(0), p[0] < T(0)};
  KFLEET_UNROLL
  for (int k = 0; k < States; ++k) {
    const T variance = abs(p[triangle_index(k, k)]);
    const T pivot = rest[triangle_index(k, k)];
    const auto counts = scored(k) && pivot > constant<T>(PivotLimits<T>::resolved) * variance;
    const T weight = select(counts, T(1) / pivot, T(0));
    const T weighted = error[k] * weight;
    nees.indefinite = nees.indefinite || pivot < constant<T>(PivotLimits<T>::negative) * variance;
    nees.value += error[k] * weighted;
    nees.dof += select(counts, T(1), T(0));
    KFLEET_UNROLL
    for (int i = 0; i < States; ++i) {
      if (i > k) error[i] -= rest[triangle_size(i) + k] * weighted;
    }
    team.template share<States>([&](int i) {
      if (i <= k) return;
      const T share = rest[triangle_size(i) + k] * weight;
      KFLEET_UNROLL
      for (int j = 0; j < States; ++j) {
        if (j > k && j <= i) rest[triangle_size(i) + j] -= share * rest[triangle_size(j) + k];
      }
    });
    team.sync();
  }
  return nees;
}

}  // namespace kfleet
