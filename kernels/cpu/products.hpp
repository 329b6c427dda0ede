#pragma once

// The one pass over a map's covariance, in tiles that stay in registers while every pending row is
// taken off them.

#include <cstddef>

#include "kernels/core/tuple.hpp"
#include "kernels/cpu/pack.hpp"
#include "kernels/filter/team.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {

/// The lower triangle from `first` up to `end`, less WᵀW. If T is a pack, each lane is an instance;
/// if it is a number, the lanes run along the rows. Tiles reach past the triangle's edges.
template <class T, int States>
KFLEET_STEP void subtract_products(SoloTeam<T, States>& /*team*/, T* covariance, const T* w,
                                   std::size_t stride, int rows, int first, int end) {
  using Real = RealOf<T>;
  using Lanes = Pack<Real>;
  constexpr int width = std::is_same_v<T, Real> ? Lanes::lanes : 1;
  constexpr int across = sizeof(Lanes) == 64 ? map_tile : map_tile / 2;  // 32 registers, or 16
  const auto load = [](const T* at) { return Lanes::load(reinterpret_cast<const Real*>(at)); };

  for (int i = first / map_tile * map_tile; i < end; i += map_tile) {
    for (int j = first / (across * width) * (across * width); j < i + map_tile;
         j += across * width) {
      Lanes tile[map_tile][across];
      const auto over_tile = [&](const auto& body) {
        static_for<map_tile * across>([&](int n) { body(n / across, n % across); });
      };
      const auto at = [&](int r, int c) {
        return covariance + (i + r) * stride + j + std::ptrdiff_t{c} * width;
      };
      over_tile([&](int r, int c) { tile[r][c] = load(at(r, c)); });
      const T* row = w;
      for (int p = 0; p < rows; ++p, row += stride) {
        over_tile([&](int r, int c) {
          tile[r][c] -= Lanes(row[i + r]) * load(row + j + std::ptrdiff_t{c} * width);
        });
      }
      over_tile([&](int r, int c) {
        tile[r][c].batch().store_unaligned(reinterpret_cast<Real*>(at(r, c)));
      });
    }
  }
}

}  // namespace kfleet
