#pragma once

// The covariance algebra is written for a team: the threads that share one filter. Every member
// holds the whole estimate and the Jacobians. They split the rows of the covariance with share(),
// pass results through scratch(), and meet at sync(). cuda/team.cuh has the team of several.

#include "kernels/core/array.hpp"

namespace kfleet {

/// Its constructor keeps it from being zeroed, which took an eighth of a large filter's predict.
template <class T, int Size>
struct Scratch : Array<T, Size> {
#ifdef KFLEET_SANITIZE
  KFLEET_FN Scratch() { this->fill(T(__builtin_nanf(""))); }  // Exposes a read before a write.
#else
  KFLEET_FN Scratch() {}  // NOLINT(modernize-use-equals-default)
#endif
};

/// The team of one: a CPU thread with its lanes, or a CUDA thread with its registers.
template <class T, int States>
class SoloTeam {
 public:
  KFLEET_FN T* covariance() { return covariance_.data(); }

  template <int Size>
  KFLEET_FN static Scratch<T, Size> scratch() {
    return {};
  }

  template <int Count, class Body>
  KFLEET_FN static void share(const Body& body) {
    KFLEET_UNROLL
    for (int i = 0; i < Count; ++i) body(i);
  }

  /// As share(), for a count that is not known when compiling.
  template <class Body>
  KFLEET_FN static void each(int count, const Body& body) {
    KFLEET_INDEPENDENT
    KFLEET_UNROLL_ON_DEVICE
    for (int i = 0; i < count; ++i) body(i);
  }

  KFLEET_FN static bool leads() { return true; }
  KFLEET_FN static void sync() {}

 private:
  Array<T, triangle_size(States)> covariance_;
};

}  // namespace kfleet
