#pragma once

// The sums over lanes of many packs at once. One step makes a pack of two, with the half sums of
// both side by side, so a tree of such steps ends with a pack of whole sums at four instructions a
// pack.

#include <utility>

#include "kernels/core/array.hpp"
#include "kernels/cpu/pack.hpp"

namespace kfleet {

/// Sums of lanes that are `Apart`: those of `a` in the lower of the two, and of `b` in the upper.
template <int Apart, class R, int... Lane>
Pack<R> add_neighbours(Pack<R> a, Pack<R> b, std::integer_sequence<int, Lane...> /*lanes*/) {
  const auto blend = [](Pack<R> lower, Pack<R> upper) {
    return __builtin_shufflevector(lower.data(), upper.data(),
                                   ((Lane & Apart) == 0 ? Lane : Lane + Pack<R>::lanes)...);
  };
  const auto others = blend(b, a);
  return Pack<R>::of(blend(a, b) + __builtin_shufflevector(others, others, (Lane ^ Apart)...));
}

template <int First, int Count, class R, int Columns>
Pack<R> fold_packs(const Array<Pack<R>, Columns>& row) {
  if constexpr (First >= Columns) {
    return 0;
  } else if constexpr (Count == 1) {
    return row[First];
  } else {
    return add_neighbours<Count / 2>(fold_packs<First, Count / 2>(row),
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
