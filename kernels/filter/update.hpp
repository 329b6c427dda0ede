#pragma once

#include "kernels/filter/nees.hpp"
#include "kernels/math/dual.hpp"

namespace kfleet {

/// An innovation ν of `Rows` numbers, with its covariance factored as S = L D Lᵀ.
template <class T, int Rows>
struct Innovation {
  Array<T, triangle_size(Rows)> factor;  ///< L below the diagonal
  Array<T, Rows> weight;                 ///< D⁻¹
  Array<T, Rows> decorrelated;           ///< L⁻¹ ν
  T nis;                                 ///< νᵀ S⁻¹ ν
  decltype(T() < T()) indefinite;

  KFLEET_FN Innovation item_by_item() const {
    return {factor.item_by_item(), weight.item_by_item(), decorrelated.item_by_item(), nis,
            indefinite};
  }
};

/// S a column at a time, in code that grows with H and not with its square.
template <int States, class T, class Rows, class Noise>
KFLEET_FN auto covariance_by_columns(const T* p, const Rows& rows, const Noise& noise) {
  constexpr int width = States + Noise::channels;
  Array<T, triangle_size(Rows::size)> covariance;
  KFLEET_UNROLL
  for (int b = 0; b < Rows::size; ++b) {
    Array<T, width> by_slot;  // Row b of [H P, G R]
    by_slot.fill(T(0));
    static_for<Rows::size>([&](auto m) {
      if (m != b) return;
      const auto& row = get<decltype(m)::value>(rows);
      KFLEET_UNROLL
      for (int k = 0; k < States; ++k) by_slot[k] = row_times<States>(row, column_of(p, k));
      noise.add_by_slot(row, by_slot.data());
    });
    static_for<Rows::size>([&](auto a) {
      if (a < b) return;
      covariance[triangle_size(a) + b] =
          row_times<width>(get<decltype(a)::value>(rows), [&](int k) { return by_slot[k]; });
    });
  }
  return covariance;
}

template <int States, class T, class Rows, class Noise>
KFLEET_FN auto covariance_by_cells(const T* p, const Rows& rows, const Noise& noise) {
  Array<T, triangle_size(Rows::size)> covariance;
  static_for<Rows::size>([&](auto a) {
    using RowA = TypeAt<decltype(a)::value, Rows>;
    const RowA& row_a = get<decltype(a)::value>(rows);
    static_for<decltype(a)::value + 1>([&](auto b) {
      using RowB = TypeAt<decltype(b)::value, Rows>;
      const auto& row_b = get<decltype(b)::value>(rows);
      T sum = row_times<States>(row_a, [&](int k) {
        return row_times<States>(row_b, [&](int l) { return p[triangle_index(l, k)]; });
      });
      static_for<Noise::channels>([&](auto c) {
        constexpr int slot = Noise::template slot<decltype(c)::value>;
        if constexpr (depends_on<RowA, slot> && depends_on<RowB, slot>) {
          sum += slope<slot>(row_a) * slope<slot>(row_b) * noise.variance[c];
        }
      });
      covariance[triangle_index(a, b)] = sum;
    });
  });
  return covariance;
}

/// S = H P Hᵀ + G R Gᵀ, as a packed triangle.
template <int States, class T, class Rows, class Noise>
KFLEET_FN auto innovation_covariance(const T* p, const Rows& rows, const Noise& noise) {
  if constexpr (Noise::takes_loops || States > most_unrolled_states) {
    return covariance_by_columns<States>(p, rows, noise);
  } else {
    return covariance_by_cells<States>(p, rows, noise);
  }
}

template <class T, int Rows>
KFLEET_FN Innovation<T, Rows> factor_innovation(const Array<T, Rows>& innovation,
                                                Array<T, triangle_size(Rows)> covariance) {
  Innovation<T, Rows> result{covariance, innovation, innovation, T(0), covariance[0] <= T(0)};
  KFLEET_UNROLL
  for (int k = 0; k < Rows; ++k) {
    const T pivot = covariance[triangle_index(k, k)];
    result.indefinite = result.indefinite || pivot <= T(0);
    result.weight[k] = T(1) / pivot;
    result.nis += result.decorrelated[k] * result.decorrelated[k] * result.weight[k];
    KFLEET_UNROLL
    for (int i = 0; i < Rows; ++i) {
      if (i <= k) continue;
      const T share = covariance[triangle_index(i, k)] * result.weight[k];
      result.factor[triangle_index(i, k)] = share;
      result.decorrelated[i] -= share * result.decorrelated[k];
      KFLEET_UNROLL
      for (int j = 0; j < Rows; ++j) {
        if (j > k && j <= i)
          covariance[triangle_index(i, j)] -= share * covariance[triangle_index(j, k)];
      }
    }
  }
  return result;
}

/// L⁻¹ H P, in the team's scratch.
template <int States, class Team, class Rows, class T>
KFLEET_FN auto spread_of(Team& team, const Rows& rows,
                         const Innovation<T, Rows::size>& innovation) {
  const T* const p = team.covariance();
  auto spread = team.template scratch<Rows::size * States>();
  team.template share<States>([&](int j) {
    static_for<Rows::size>([&](auto m) {
      T sum = row_times<States>(get<decltype(m)::value>(rows), column_of(p, j));
      KFLEET_UNROLL
      for (int a = 0; a < decltype(m)::value; ++a) {
        sum = less_product(sum, innovation.factor[triangle_index(m, a)], spread[a * States + j]);
      }
      spread[m * States + j] = sum;
    });
  });
  team.sync();
  return spread;
}

/// correction += K ν
template <int States, class Spread, class T, int Rows>
KFLEET_FN void add_gain_times(const Spread& spread, const Array<T, Rows>& weight,
                              const Array<T, Rows>& decorrelated, Array<T, States>& correction) {
  KFLEET_UNROLL
  for (int m = 0; m < Rows; ++m) {
    const T weighted = weight[m] * decorrelated[m];
    KFLEET_UNROLL
    for (int j = 0; j < States; ++j) correction[j] += spread[m * States + j] * weighted;
  }
}

/// P −= K S Kᵀ
template <int States, class Team, class Spread, class T, int Rows>
KFLEET_FN void shrink_covariance(Team& team, const Spread& spread, const Array<T, Rows>& weight) {
  T* const p = team.covariance();
  team.template share<States>([&](int i) {
    Array<T, Rows> gain;
    KFLEET_UNROLL
    for (int m = 0; m < Rows; ++m) gain[m] = spread[m * States + i] * weight[m];
    KFLEET_UNROLL
    for (int j = 0; j < States; ++j) {
      if (j > i) continue;
      T entry = p[triangle_size(i) + j];
      KFLEET_UNROLL
      for (int m = 0; m < Rows; ++m) entry = less_product(entry, gain[m], spread[m * States + j]);
      p[triangle_size(i) + j] = entry;
    }
  });
  team.sync();
}

/// The Kalman update where `used` holds. `note` is told L⁻¹ H P.
template <int States, class Team, class Rows, class T, class Mask, class Note = Unnoted>
KFLEET_FN void apply_innovation(Team& team, const Rows& rows,
                                const Innovation<T, Rows::size>& innovation, const Mask& used,
                                Array<T, States>& correction, const Note& note = {}) {
  const auto spread = spread_of<States>(team, rows, innovation);
  note(spread);
  Array<T, Rows::size> weight = innovation.weight.item_by_item();
  // A CPU guesses this branch, and need not wait for the NIS and its gate.
  if (std::is_same_v<Mask, bool> || any(!used)) [[unlikely]] {
    KFLEET_UNROLL
    for (int m = 0; m < Rows::size; ++m) weight[m] = select(used, weight[m], T(0));
  }
  add_gain_times(spread, weight, innovation.decorrelated, correction);
  shrink_covariance<States>(team, spread, weight);
}

}  // namespace kfleet
