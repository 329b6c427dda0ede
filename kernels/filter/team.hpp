#pragma once

// The covariance algebra is written for a team: the threads that share one filter. Every member
// holds the whole estimate and the Jacobians. They split the rows of the covariance with share(),
// pass results through scratch(), and meet at sync(). cuda/team.cuh has the team of several.

#include "kernels/core/array.hpp"
#include "kernels/math/scalar.hpp"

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
  /// GCC takes each call's result for another address. It then reads a cell again where it lies,
  /// and does not copy it to the stack for later.
  KFLEET_FN T* covariance() {
    T* cells = covariance_.data();
#ifndef __CUDACC__
    asm volatile("" : "+r"(cells));
#endif
    return cells;
  }

  template <int Size>
  KFLEET_FN static Scratch<T, Size> scratch() {
    return {};
  }

  template <int Count, class Body>
  KFLEET_FN static void share(const Body& body) {
    KFLEET_UNROLL
    for (int i = 0; i < Count; ++i) body(i);
  }

  /// Calls body(i, j, cell) for each cell of a packed triangle.
  template <int Rows, class Body>
  KFLEET_FN static void share_triangle(const Body& body) {
    share<Rows>([&](int i) {
      share<Rows>([&](int j) {
        if (j <= i) body(i, j, triangle_size(i) + j);
      });
    });
  }

  /// As share(), for a count that is not known when compiling.
  template <class Body>
  KFLEET_FN static void each(int count, const Body& body) {
    KFLEET_INDEPENDENT
    KFLEET_UNROLL_ON_DEVICE
    for (int i = 0; i < count; ++i) body(i);
  }

  /// As each(), for turns that gather something of the member's own.
  template <class Body>
  KFLEET_FN static void in_turn(int count, const Body& body) {
    for (int i = 0; i < count; ++i) body(i);
  }

  /// The total of what each member has gathered.
  KFLEET_FN static T total(const T& own) { return own; }
  /// All members get the least key and its place; of equal ones, the first.
  KFLEET_FN static void agree_on_least(T& /*key*/, T& /*place*/) {}

  /// Whether it holds for any instance that goes in step with this one.
  KFLEET_FN static bool any_of(const auto& holds) { return any(holds); }

  KFLEET_FN static void forget_reads() {}
  static constexpr bool is_alone = true;
  KFLEET_FN static bool leads() { return true; }
  KFLEET_FN static void sync() {}

 private:
  Array<T, triangle_size(States)> covariance_;
};

}  // namespace kfleet
