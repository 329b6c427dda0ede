#pragma once

#include "kernels/core/array.hpp"
#include "kernels/cuda/warp.cuh"

namespace kfleet {

/// Sums a row of each of a warp's threads. The rows are transposed through shared memory, so that
/// each thread adds up whole columns and the warp's stores are adjacent.
template <class Real, int Columns>
class StepColumns {
 public:
  KFLEET_FN void clear(int lane) {
    KFLEET_KEEP_LOOP
    for (int c = 0; c < Columns; ++c) cell(c, lane) = 0;
  }

  /// A thread that never `counts` leaves its zeros.
  KFLEET_FN void add(const Array<Real, Columns>& row, bool counts, int lane, Real* sums) {
    if (counts) {
      KFLEET_UNROLL
      for (int c = 0; c < Columns; ++c) cell(c, lane) = row[c];
    }
    sync_warp();
    KFLEET_KEEP_LOOP
    for (int c = lane; c < Columns; c += warp_threads) {
      Real total = 0;
      KFLEET_UNROLL
      for (int q = 0; q < warp_threads / width; ++q) {
        const Quad quad = columns_[c][q];
        KFLEET_UNROLL
        for (const Real number : quad.numbers) total += number;
      }
      sums[c] = total;
    }
    sync_warp();
  }

 private:
  static constexpr int width = 16 / sizeof(Real);

  /// What one load takes
  struct alignas(16) Quad {
    Real numbers[width];
  };

  KFLEET_FN Real& cell(int column, int lane) {
    return columns_[column][lane / width].numbers[lane % width];
  }

  /// The spare one starts the columns in different banks.
  Array<Quad[warp_threads / width + 1], Columns> columns_;
};

}  // namespace kfleet
