#pragma once

#include "kernels/math/dual.hpp"

namespace kfleet {

struct NoNoise {
  static constexpr int channels = 0;
  static constexpr bool takes_loops = false;
  template <int Channel>
  static constexpr int slot = 0;
  Array<int, 0> variance;

  /// nvcc 12 looks for it even in a branch that is discarded.
  KFLEET_FN static Array<int, 0> times(const auto& /*row*/) { return {}; }
};

/// P ← F P Fᵀ + G R Gᵀ. `rows` are the first rows of F, with G in the noise slots; the rows of
/// the biases that follow are those of the identity.
template <int States, class Team, class Rows, class Noise>
KFLEET_FN void propagate_covariance(Team& team, const Rows& rows,
                                    [[maybe_unused]] const Noise& noise) {
  constexpr int moving = Rows::size;
  constexpr int width = States + Noise::channels;
  auto* const p = team.covariance();
  using T = std::remove_reference_t<decltype(*p)>;
  auto product = team.template scratch<moving * width>();  // [F P, G R]

  if (team.leads()) {
    static_for<moving>([&](auto i) {
      const auto& row = get<decltype(i)::value>(rows);
      using Row = TypeAt<decltype(i)::value, Rows>;
      if constexpr (Noise::takes_loops) {
        const auto by_channel = noise.times(row);
        KFLEET_UNROLL
        for (int c = 0; c < Noise::channels; ++c) product[i * width + States + c] = by_channel[c];
      } else {
        static_for<Noise::channels>([&](auto c) {
          constexpr int slot = Noise::template slot<decltype(c)::value>;
          if constexpr (depends_on<Row, slot>) {
            product[i * width + States + c] = slope<slot>(row) * noise.variance[c];
          } else {
            product[i * width + States + c] = T(0);
          }
        });
      }
    });
  }
  team.template share<States>([&](int j) {
    Array<T, moving> entries;  // Stored afterwards, so that P's column is read once
    static_for<moving>([&](auto i) {
      entries[i] = row_times<States>(get<decltype(i)::value>(rows), column_of(p, j));
    });
    static_for<moving>([&](int i) { product[i * width + j] = entries[i]; });
  });
  team.sync();

  team.template share<moving>([&](int i) {
    Array<T, width> by_slot;
    KFLEET_UNROLL
    for (int k = 0; k < States; ++k) by_slot[k] = product[i * width + k];
    KFLEET_UNROLL
    for (int k = moving; k < States; ++k) p[triangle_size(k) + i] = by_slot[k];
    static_for<Noise::channels>([&](auto c) {
      constexpr int slot = Noise::template slot<decltype(c)::value>;
      if constexpr (slot < States) {
        by_slot[slot] += product[i * width + States + c];
      } else {
        by_slot[slot] = product[i * width + States + c];
      }
    });
    // Later states drive earlier ones, so their rows are the sparser. Taking those for the second
    // factor leaves less to do here, and less of the first product that is needed at all.
    static_for<moving>([&](auto j) {
      if (j < i) return;
      p[triangle_size(j) + i] =
          row_times<width>(get<decltype(j)::value>(rows), [&](int k) { return by_slot[k]; });
    });
  });
  team.sync();
}

/// P ← D P D, where the diagonal D is 1 but for the last `Biases` states, which decay.
template <int States, int Biases, class Team, class T>
KFLEET_FN void decay_covariance(Team& team, const Array<T, Biases>& kept) {
  constexpr int moving = States - Biases;
  T* const p = team.covariance();
  KFLEET_UNROLL
  for (int b = 0; b < Biases; ++b) {
    team.template share<States>([&](int j) {
      p[triangle_index(moving + b, j)] *= j == moving + b ? kept[b] * kept[b] : kept[b];
    });
    team.sync();
  }
}

}  // namespace kfleet
