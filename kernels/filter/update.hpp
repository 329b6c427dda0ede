#pragma once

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
    for (int i = k + 1; i < Rows; ++i) {
      const T share = covariance[triangle_index(i, k)] * result.weight[k];
      result.factor[triangle_index(i, k)] = share;
      result.decorrelated[i] -= share * result.decorrelated[k];
      KFLEET_UNROLL
      for (int j = k + 1; j <= i; ++j) {
        covariance[triangle_index(i, j)] -= share * covariance[triangle_index(j, k)];
      }
    }
  }
  return result;
}

/// The Kalman update where `used` holds: correction += K ν and P −= K S Kᵀ.
template <int States, class Team, class Rows, class T, class Mask>
KFLEET_FN void apply_innovation(Team& team, const Rows& rows,
                                const Innovation<T, Rows::size>& innovation, const Mask& used,
                                Array<T, States>& correction) {
  constexpr int count = Rows::size;
  T* const p = team.covariance();
  auto spread = team.template scratch<count * States>();  // L⁻¹ H P

  team.template share<States>([&](int j) {
    static_for<count>([&](auto m) {
      T sum = row_times<States>(get<decltype(m)::value>(rows), column_of(p, j));
      KFLEET_UNROLL
      for (int a = 0; a < decltype(m)::value; ++a) {
        sum = less_product(sum, innovation.factor[triangle_index(m, a)], spread[a * States + j]);
      }
      spread[m * States + j] = sum;
    });
  });
  team.sync();

  Array<T, count> weight;
  KFLEET_UNROLL
  for (int m = 0; m < count; ++m) {
    weight[m] = select(used, innovation.weight[m], T(0));
    const T weighted = weight[m] * innovation.decorrelated[m];
    KFLEET_UNROLL
    for (int j = 0; j < States; ++j) correction[j] += spread[m * States + j] * weighted;
  }
  team.template share<States>([&](int i) {
    Array<T, count> gain;
    KFLEET_UNROLL
    for (int m = 0; m < count; ++m) gain[m] = spread[m * States + i] * weight[m];
    KFLEET_UNROLL
    for (int j = 0; j < States; ++j) {
      if (j > i) continue;
      T entry = p[triangle_size(i) + j];
      KFLEET_UNROLL
      for (int m = 0; m < count; ++m) entry = less_product(entry, gain[m], spread[m * States + j]);
      p[triangle_size(i) + j] = entry;
    }
  });
  team.sync();
}

}  // namespace kfleet
