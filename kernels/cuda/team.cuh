#pragma once

#include <cstddef>

#include "kernels/core/array.hpp"
#include "kernels/cuda/warp.cuh"

namespace kfleet {

/// The team of filter/team.hpp as neighbouring threads of a warp, with the covariance and the
/// scratch in shared memory. A warp's teams run in lock-step, so its barrier serves them all.
template <class T, int States, int Threads, int ScratchSize>
class WarpTeam {
 public:
  KFLEET_FN WarpTeam(T* shared, int member) : shared_(shared), member_(member) {}

  KFLEET_FN T* covariance() { return shared_; }

  template <int Size>
  KFLEET_FN T* scratch() {
    static_assert(Size <= ScratchSize);
    return shared_ + triangle_size(States);
  }

  template <int Count, class Body>
  KFLEET_FN void share(const Body& body) const {
    each(Count, body);
  }

  template <class Body>
  KFLEET_FN void each(int count, const Body& body) const {
    KFLEET_KEEP_LOOP
    for (int i = member_; i < count; i += Threads) body(i);
  }

  /// A map's lower triangle from `first` up to `end`, less WᵀW. Neighbours take adjacent columns.
  KFLEET_FN friend void subtract_products(const WarpTeam& team, T* covariance, const T* w,
                                          std::size_t stride, int rows, int first, int end) {
    for (int i = first; i < end; ++i) {
      team.each(i + 1 - first, [&](int j) {
        T entry = covariance[i * stride + first + j];
        for (int p = 0; p < rows; ++p) entry -= w[p * stride + i] * w[p * stride + first + j];
        covariance[i * stride + first + j] = entry;
      });
    }
  }

  KFLEET_FN bool leads() const { return member_ == 0; }
  KFLEET_FN static void sync() { sync_warp(); }

 private:
  T* shared_;
  int member_;
};

}  // namespace kfleet
