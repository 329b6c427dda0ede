#pragma once

#include "kernels/core/array.hpp"
#include "kernels/cuda/warp.cuh"

namespace kfleet {

/// The team of filter/team.hpp as neighbouring threads of a warp, with the covariance and the
/// scratch in shared memory. A warp's teams run in lock-step, so its barrier serves them all.
template <class T, int States, int Threads, int ScratchSize>
class WarpTeam {
 public:
  /// Odd, so that the teams of a warp start in different banks.
  static constexpr int shared_numbers = (triangle_size(States) + ScratchSize) | 1;

  KFLEET_FN WarpTeam(T* shared, int member) : shared_(shared), member_(member) {}

  KFLEET_FN T* covariance() { return shared_; }

  template <int Size>
  KFLEET_FN T* scratch() {
    static_assert(Size <= ScratchSize);
    return shared_ + triangle_size(States);
  }

  template <int Count, class Body>
  KFLEET_FN void share(const Body& body) const {
    KFLEET_KEEP_LOOP
    for (int i = member_; i < Count; i += Threads) body(i);
  }

  KFLEET_FN bool leads() const { return member_ == 0; }
  KFLEET_FN static void sync() { sync_warp(); }

 private:
  T* shared_;
  int member_;
};

}  // namespace kfleet
