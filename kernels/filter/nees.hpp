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

struct Unnoted {
  KFLEET_FN void operator()(const auto& /*factor*/) const {}
};

/// eᵀ P⁻¹ e by an LDLᵀ factorization, over the states where scored(i) holds: leaving out a pivot
/// gives the marginal of the others. A state without variance is left out too, and has no dof.
/// `note` is told each row of L, and then its weight.
template <int States, class Team, class T, class Scored, class Note = Unnoted>
KFLEET_FN Nees<T> normalized_error(Team& team, Array<T, States> error, const Scored& scored,
                                   const Note& note = {}) {
  const T* const p = team.covariance();
  auto factor = team.template scratch<triangle_size(States)>();  // L D, a column at a time
  Array<T, States> weight;                                       // D⁻¹
  Nees<T> nees{T(0), T(0), p[0] < T(0)};
  KFLEET_UNROLL
  for (int k = 0; k < States; ++k) {
    Array<T, States> row;  // A row of L
    KFLEET_UNROLL
    for (int j = 0; j < (is_large_model ? k : States); ++j) {
      if (j >= k) continue;
      row[j] = factor[triangle_size(k) + j] * weight[j];
      note(row[j]);
      error[k] = less_product(error[k], row[j], error[j]);
    }
    team.template share<States>([&](int i) {
      if (i < k) return;
      T entry = p[triangle_size(i) + k];
      KFLEET_UNROLL
      for (int j = 0; j < (is_large_model ? k : States); ++j) {
        if (j < k) entry = less_product(entry, row[j], factor[triangle_size(i) + j]);
      }
      factor[triangle_size(i) + k] = entry;
    });
    team.sync();

    const T variance = abs(p[triangle_index(k, k)]);
    const T pivot = factor[triangle_index(k, k)];
    const auto counts = scored(k) && pivot > constant<T>(PivotLimits<T>::resolved) * variance;
    weight[k] = select(counts, T(1) / pivot, T(0));
    note(weight[k]);
    nees.indefinite = nees.indefinite || pivot < constant<T>(PivotLimits<T>::negative) * variance;
    nees.value += error[k] * error[k] * weight[k];
    nees.dof += select(counts, T(1), T(0));
  }
  team.sync();
  return nees;
}

}  // namespace kfleet
