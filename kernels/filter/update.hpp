#pragma once

#include "kernels/filter/nees.hpp"
#include "kernels/math/dense_rows.hpp"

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

/// S a column at a time, in code that grows with H and not with its square. `product(row, m, k)`
/// is entry k of row m of H P.
template <int States, class T, class Rows, class Noise, class Product>
KFLEET_FN auto covariance_by_columns(const Rows& rows, const Noise& noise, const Product& product) {
  constexpr int width = States + Noise::channels;
  Array<T, triangle_size(Rows::size)> covariance;
  KFLEET_UNROLL
  for (int b = 0; b < Rows::size; ++b) {
    Array<T, width> by_slot;  // Row b of [H P, G R]
    by_slot.fill(T(0));
    const auto fill = [&](int /*b*/, const auto& row) {
      KFLEET_UNROLL
      for (int k = 0; k < States; ++k) by_slot[k] = product(row, b, k);
      noise.add_by_slot(row, by_slot.data());
    };
    const auto multiply = [&](int a, const auto& row) {
      covariance[triangle_size(a) + b] = row_times<width>(row, [&](int k) { return by_slot[k]; });
    };
    for_each_row(rows, fill, b, b + 1);
    for_each_row(rows, multiply, b);
  }
  return covariance;
}

template <int States, class T, class Rows, class Noise, class Product>
KFLEET_FN auto covariance_by_cells(const Rows& rows, const Noise& noise, const Product& product) {
  Array<T, triangle_size(Rows::size)> covariance;
  static_for<Rows::size>([&](auto a) {
    using RowA = TypeAt<decltype(a)::value, Rows>;
    const RowA& row_a = get<decltype(a)::value>(rows);
    static_for<decltype(a)::value + 1>([&](auto b) {
      using RowB = TypeAt<decltype(b)::value, Rows>;
      const auto& row_b = get<decltype(b)::value>(rows);
      T sum = row_times<States, Noise::slots>(row_a, [&](int k) { return product(row_b, b, k); });
      static_for<Noise::channels>([&](auto c) {
        constexpr int slot = Noise::template slot<decltype(c)::value>;
        if constexpr (depends_on<RowA, slot> && depends_on<RowB, slot>) {
          sum += partial<slot>(row_a) * partial<slot>(row_b) * noise.variance[c];
        }
      });
      covariance[triangle_index(a, b)] = sum;
    });
  });
  return covariance;
}

/// S = H P Hᵀ + G R Gᵀ, as a packed triangle.
template <int States, class T, class Rows, class Noise, class Product>
KFLEET_FN auto covariance_from(const Rows& rows, const Noise& noise, const Product& product) {
  if constexpr (Noise::takes_loops || is_large_model) {
    return covariance_by_columns<States, T>(rows, noise, product);
  } else {
    return covariance_by_cells<States, T>(rows, noise, product);
  }
}

/// The same from as much of H P as it takes, where no update may follow.
template <int States, class T, class Rows, class Noise>
KFLEET_FN auto innovation_covariance(const T* p, const Rows& rows, const Noise& noise) {
  return covariance_from<States, T>(rows, noise, [&](const auto& row, int /*m*/, int k) {
    return row_times<States, Noise::slots>(row, column_of(p, k));
  });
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

/// H P, in the team's scratch.
template <int States, class Noise, class Team, class Rows>
KFLEET_FN auto cross_covariance(Team& team, const Rows& rows) {
  auto product = team.template scratch<Rows::size * States>();
  team.template share<States>([&](int j) {
    Array<std::remove_cvref_t<decltype(*team.covariance())>, States> column;
    const auto in_triangle = column_of(team.covariance(), j);
    KFLEET_UNROLL
    for (int k = 0; k < States; ++k) column[k] = in_triangle(k);
    for_each_row(rows, [&](int m, const auto& row) {
      product[m * States + j] =
          row_times<States, Noise::slots>(row, [&](int k) { return column[k]; });
    });
  });
  team.sync();
  return product;
}

/// H P ← L⁻¹ H P
template <int States, class Team, class Spread, class T, int Rows>
KFLEET_FN void decorrelate(Team& team, Spread& spread, const Innovation<T, Rows>& innovation) {
  team.sync();
  team.template share<States>([&](int j) {
    KFLEET_UNROLL
    for (int m = 1; m < Rows; ++m) {
      T sum = spread[m * States + j];
      KFLEET_UNROLL
      for (int a = 0; a < (is_large_model ? m : Rows); ++a) {
        if (a < m)
          sum = less_product(sum, innovation.factor[triangle_size(m) + a], spread[a * States + j]);
      }
      spread[m * States + j] = sum;
    }
  });
  team.sync();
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
    for (int j = 0; j < (is_large_model ? i + 1 : States); ++j) {
      if (j > i) continue;
      T entry = p[triangle_size(i) + j];
      static_for<Rows>(
          [&](int m) { entry = less_product(entry, gain[m], spread[m * States + j]); });
      p[triangle_size(i) + j] = entry;
    }
  });
  team.sync();
}

/// Whether no two rows share any noise.
template <class Rows, class Noise>
inline constexpr bool are_independent = false;
template <class... Row, class Noise>
inline constexpr bool are_independent<Tuple<Row...>, Noise> =
    !Noise::takes_loops && (count_slots(slots_of<Row> & Noise::slots) + ...) ==
                               count_slots((slots_of<Row> | ...) & Noise::slots);

/// The Kalman update of independent rows, one at a time, where `used` holds. It needs one row of
/// H P at once, and so fits the registers of a thread. `rows` have the negated innovation, less
/// what the correction explains. The result lacks L.
template <int States, class T, class Rows, class Noise, class Mask>
KFLEET_FN Innovation<T, Rows::size> apply_row_by_row(T* p, const Rows& rows, const Noise& noise,
                                                     const Mask& used,
                                                     Array<T, States>& correction) {
  Innovation<T, Rows::size> result{};
  T negated_nis(0);
  static_for<Rows::size>([&](auto m) {
    const auto& row = get<decltype(m)::value>(rows);
    using Row = TypeAt<decltype(m)::value, Rows>;
    Array<T, States> spread;
    KFLEET_UNROLL
    for (int j = 0; j < States; ++j)
      spread[j] = row_times<States, Noise::slots>(row, column_of(p, j));
    T variance = nothing<T>();
    static_for<Noise::channels>([&](auto c) {
      constexpr int slot = Noise::template slot<decltype(c)::value>;
      if constexpr (depends_on<Row, slot>)
        variance += partial<slot>(row) * partial<slot>(row) * noise.variance[c];
    });
    constexpr Slots of_states = slots_of<Row> & slots_below(States);
    variance = add_products<of_states>(
        row, [&](int k) { return spread[k]; }, variance);
    const T excess = add_products<of_states>(
        row, [&](int k) { return correction[k]; }, value_of(row));
    result.indefinite = result.indefinite || variance <= T(0);
    const T negated_weight = T(-1) / variance;
    result.weight[m] = -negated_weight;
    result.decorrelated[m] = -excess;
    negated_nis = plus_product(negated_nis, excess * excess, negated_weight);
    const T weight = select(used, negated_weight, T(0));
    KFLEET_UNROLL
    for (int i = 0; i < States; ++i) {
      const T gain = spread[i] * weight;
      correction[i] = plus_product(correction[i], gain, excess);
      KFLEET_UNROLL
      for (int j = 0; j < States; ++j) {
        if (j <= i)
          p[triangle_size(i) + j] = plus_product(p[triangle_size(i) + j], gain, spread[j]);
      }
    }
  });
  result.nis = -negated_nis;
  return result;
}

/// The Kalman update where `used` holds. `spread` is L⁻¹ H P.
template <int States, class Team, class Spread, class T, int Rows, class Mask>
KFLEET_FN void apply_innovation(Team& team, const Spread& spread,
                                const Innovation<T, Rows>& innovation, const Mask& used,
                                Array<T, States>& correction) {
  Array<T, Rows> weight = innovation.weight.item_by_item();
  // A CPU guesses this branch, and need not wait for the NIS and its gate.
  if (std::is_same_v<Mask, bool> || any(!used)) [[unlikely]] {
    KFLEET_UNROLL
    for (int m = 0; m < Rows; ++m) weight[m] = select(used, weight[m], T(0));
  }
  add_gain_times(spread, weight, innovation.decorrelated, correction);
  shrink_covariance<States>(team, spread, weight);
}

}  // namespace kfleet
