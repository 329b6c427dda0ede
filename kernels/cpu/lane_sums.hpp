#pragma once

// The sums over lanes of many packs at once. Adding two packs' even lanes to their odd lanes gives
// one pack with both their half sums, so a tree of such steps ends with a pack of whole sums at
// three instructions a pack.

#include <utility>

#include "kernels/core/array.hpp"
#include "kernels/cpu/pack.hpp"

namespace kfleet {

template <class R, int... Lane>
Pack<R> add_neighbours(Pack<R> a, Pack<R> b, std::integer_sequence<int, Lane...> /*lanes*/) {
  return Pack<R>::of(__builtin_shufflevector(a.data(), b.data(), (2 * Lane)...) +
                     __builtin_shufflevector(a.data(), b.data(), (2 * Lane + 1)...));
}

template <int First, int Count, class R, int Columns>
Pack<R> fold_packs(const Array<Pack<R>, Columns>& row) {
  if constexpr (First >= Columns) {
    return 0;
  } else if constexpr (Count == 1) {
    return row[First];
  } else {
    return add_neighbours(fold_packs<First, Count / 2>(row),
                          fold_packs<First + Count / 2, Count / 2>(row),
                          std::make_integer_sequence<int, Pack<R>::lanes>{});
  }
}

/// sums[lane] += values[lane].
template <class R>
void add_lanes(Pack<R> values, double* sums) {
  using Doubles [[gnu::vector_size(Pack<R>::lanes * sizeof(double))]] = double;
  Doubles before;
  __builtin_memcpy(&before, sums, sizeof(Doubles));
  before += __builtin_convertvector(values.data(), Doubles);
  __builtin_memcpy(sums, &before, sizeof(Doubles));
}

/// sums[c] += the sum over the lanes of row[c].
template <int First = 0, class R, int Columns>
void add_lane_sums(const Array<Pack<R>, Columns>& row, double* sums) {
  constexpr int lanes = Pack<R>::lanes;
  const Pack<R> totals = fold_packs<First, lanes>(row);
  if constexpr (First + lanes <= Columns) {
    add_lanes(totals, sums + First);
    if constexpr (First + lanes < Columns) add_lane_sums<First + lanes>(row, sums);
  } else {
    R rest[lanes];
    totals.batch().store_unaligned(rest);
    for (int c = First; c < Columns; ++c) sums[c] += rest[c - First];
  }
}

}  // namespace kfleet
