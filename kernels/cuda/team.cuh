#pragma once

#include <cstddef>

#include "kernels/core/array.hpp"
#include "kernels/core/tuple.hpp"
#include "kernels/cuda/warp.cuh"
#include "kernels/filter/team.hpp"
#include "kernels/map/memory.hpp"
#include "kernels/math/scalar.hpp"

namespace kfleet {

/// A map's lower triangle from `first` up to `end`, less WᵀW. Each member keeps a tile in its
/// registers while it takes all the rows off. Tiles reach past the triangle's edges.
template <class T, int Threads, class Numbers, class Rows>
KFLEET_FN void subtract_in_tiles(int member, Numbers covariance, Rows w, std::size_t stride,
                                 int rows, int first, int end) {
  // Adjacent numbers move in one instruction.
  struct alignas(16) Strip {
    T cells[map_tile];
  };
  const auto strip = [](auto at) {
    if constexpr (std::is_pointer_v<Numbers>) {
      return *reinterpret_cast<const Strip*>(at);
    } else {
      return Strip{{at[0], at[1], at[2], at[3]}};
    }
  };
  const int corner = first / map_tile * map_tile;
  int down = 0;
  KFLEET_KEEP_LOOP
  for (int across = member;; across += Threads) {
    while (across > down) across -= ++down;
    const int i = corner + down * map_tile;
    const int j = corner + across * map_tile;
    if (i >= end) return;
    const Numbers place = covariance + (i * stride + j);
    Strip tile[map_tile];
    static_for<map_tile>([&](int r) { tile[r] = strip(place + r * stride); });
    Rows of_rows = w + i;
    Rows of_columns = w + j;
    KFLEET_KEEP_LOOP
    for (int p = 0; p < rows; ++p, of_rows = of_rows + stride, of_columns = of_columns + stride) {
      const Strip left = strip(of_rows);
      const Strip right = strip(of_columns);
      static_for<map_tile * map_tile>([&](int n) {
        T& cell = tile[n / map_tile].cells[n % map_tile];
        cell = less_product(cell, left.cells[n / map_tile], right.cells[n % map_tile]);
      });
    }
    static_for<map_tile>([&](int r) {
      if constexpr (std::is_pointer_v<Numbers>) {
        *reinterpret_cast<Strip*>(place + r * stride) = tile[r];
      } else {
        static_for<map_tile>([&](int c) { place[r * stride + c] = tile[r].cells[c]; });
      }
    });
  }
}

/// A thread that has a filter to itself.
template <class T, int States>
class ThreadTeam : public SoloTeam<T, States> {
 public:
  template <class Numbers>
  KFLEET_FN friend void subtract_products(const ThreadTeam& /*team*/, Numbers covariance, Numbers w,
                                          std::size_t stride, int rows, int first, int end) {
    subtract_in_tiles<T, 1>(0, covariance, w, stride, rows, first, end);
  }

  /// The threads of a warp stay in step, so that their numbers stay side by side.
  KFLEET_FN static bool any_of(bool holds) { return in_any_lane(holds); }
};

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

  /// Unrolled, a turn's place in the triangle is known but for the member, which saves most of the
  /// arithmetic on addresses.
  template <int Count, class Body>
  KFLEET_FN void share(const Body& body) const {
    int member = member_;
#ifdef __CUDA_ARCH__
    // Or the addresses of every turn would be kept in registers for the whole run.
    if constexpr (sizeof(T) == sizeof(double)) {
      asm volatile("" : "+r"(member));
      member &= Threads - 1;
    }
#endif
    if constexpr (sizeof(T) == sizeof(double) && States > 14 && !is_large_model) {
      // The Jacobian leaves no registers for the turns to overlap in.
      KFLEET_KEEP_LOOP
      for (int first = 0; first < Count; first += Threads) {
        if (first + member < Count) body(first + member);
      }
    } else {
      KFLEET_UNROLL
      for (int first = 0; first < Count; first += Threads) {
        if (first + member < Count) body(first + member);
      }
    }
  }

  template <int Rows, class Body>
  KFLEET_FN void share_triangle(const Body& body) const {
    each(triangle_size(Rows), [&](int cell) {
      const auto i = static_cast<int>(sqrt(static_cast<float>(2 * cell + 1)) - 0.5F);
      body(i, cell - triangle_size(i), cell);
    });
  }

  template <class Body>
  KFLEET_FN void each(int count, const Body& body) const {
    KFLEET_KEEP_LOOP
    for (int i = member_; i < count; i += Threads) body(i);
  }

  template <class Body>
  KFLEET_FN void in_turn(int count, const Body& body) const {
    each(count, body);
  }

  KFLEET_FN static T total(T own) {
    KFLEET_UNROLL
    for (int bits = 1; bits < Threads; bits *= 2) own += from_partner(own, bits);
    return own;
  }

  KFLEET_FN static void agree_on_least(T& key, T& place) {
    KFLEET_UNROLL
    for (int bits = 1; bits < Threads; bits *= 2) {
      const T other_key = from_partner(key, bits);
      const T other_place = from_partner(place, bits);
      if (other_key < key || (other_key == key && other_place < place)) {
        key = other_key;
        place = other_place;
      }
    }
  }

  KFLEET_FN friend void subtract_products(const WarpTeam& team, T* covariance, const T* w,
                                          std::size_t stride, int rows, int first, int end) {
    subtract_in_tiles<T, Threads>(team.member_, covariance, w, stride, rows, first, end);
  }

  /// All members have the same instance.
  KFLEET_FN static bool any_of(bool holds) { return holds; }

  /// What was read from memory before is read again after this, and takes no registers meanwhile.
  KFLEET_FN static void forget_reads() { asm volatile("" ::: "memory"); }

  static constexpr bool is_alone = false;
  KFLEET_FN bool leads() const { return member_ == 0; }
  KFLEET_FN static void sync() { sync_warp(); }

 private:
  T* shared_;
  int member_;
};

}  // namespace kfleet
