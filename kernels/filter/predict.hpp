#pragma once

#include "kernels/filter/transition.hpp"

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

/// P ← F P Fᵀ + G R Gᵀ. The transition has the first rows of F, with G in the noise slots; the rows
/// of the biases that follow are those of the identity.
template <int States, class Team, class Transition, class Noise>
KFLEET_FN void propagate_covariance(Team& team, const Transition& transition, const Noise& noise) {
  constexpr int moving = Transition::size;
  constexpr int width = States + Noise::channels;
  auto* const p = team.covariance();
  using T = std::remove_reference_t<decltype(*p)>;
  auto product = team.template scratch<moving * width>();  // [F P, G R]

  transition.times_noise(
      team, noise, [&](int i, int c, const T& entry) { product[i * width + States + c] = entry; });
  team.template share<States>([&](int j) {
    const Array<T, moving> entries =
        transition.template times<States>(column_of(team.covariance(), j));
    KFLEET_UNROLL
    for (int i = 0; i < moving; ++i) product[i * width + j] = entries[i];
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
        by_slot[States + c] = T(0);
      } else {
        by_slot[slot] = product[i * width + States + c];
      }
    });
    // Later states drive earlier ones, so their rows are the sparser. Keeping those of the second
    // product leaves less to do here, and less of the first one that is needed at all.
    const Array<T, moving> entries =
        transition.template times<width>([&](int k) { return by_slot[k]; });
    KFLEET_UNROLL
    for (int j = 0; j < moving; ++j) {
      if (j >= i) p[triangle_size(j) + i] = entries[j];
    }
  });
  team.sync();
}

/// P ← F P Fᵀ, from rows of duals.
template <int States, class Team, class Rows>
KFLEET_FN void transform_covariance(Team& team, const Rows& rows) {
  propagate_covariance<States>(team, SparseTransition<Rows>(rows), NoNoise{});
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
