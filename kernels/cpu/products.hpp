#pragma once

// Taking a map's pending rows W off its covariance, in tiles that stay in registers meanwhile. If T
// is a pack, each lane is an instance; if it is a number, the lanes run along the rows. Tiles reach
// past the edges.

#include <algorithm>
#include <cstddef>

#include "kernels/core/tuple.hpp"
#include "kernels/cpu/pack.hpp"
#include "kernels/filter/team.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {

/// How many of them make one vector.
template <class T>
inline constexpr int vector_width = std::is_same_v<T, RealOf<T>> ? Pack<RealOf<T>>::lanes : 1;

/// The widest tile of the pass, in vectors: for 32 registers, or for 16.
inline constexpr int tile_vectors = sizeof(Pack<double>) == 64 ? map_tile : map_tile / 2;

/// Numbers in rows that are `stride` apart.
template <class T>
struct Strided {
  T* first;
  std::size_t stride;

  T* at(int row, std::ptrdiff_t column) const { return first + row * stride + column; }
  Strided from(int row, int column) const { return {at(row, column), stride}; }
};

/// Cell (r, c) of the tile loses the sum of a(p, r) × b(p, c) over the rows p.
template <int Down, int Across, class T>
void subtract_from_tile(Strided<T> cells, Strided<const T> a, Strided<const T> b, int rows) {
  using Real = RealOf<T>;
  using Lanes = Pack<Real>;
  constexpr std::ptrdiff_t width = vector_width<T>;
  const auto load = [](const T* at) { return Lanes::load(reinterpret_cast<const Real*>(at)); };
  const auto over_tile = [&](const auto& body) {
    static_for<Down * Across>([&](int n) { body(n / Across, n % Across); });
  };
  Lanes tile[Down][Across];
  over_tile([&](int r, int c) { tile[r][c] = load(cells.at(r, c * width)); });
  for (int p = 0; p < rows; ++p)
    over_tile([&](int r, int c) { tile[r][c] -= Lanes(*a.at(p, r)) * load(b.at(p, c * width)); });
  over_tile([&](int r, int c) {
    tile[r][c].batch().store_unaligned(reinterpret_cast<Real*>(cells.at(r, c * width)));
  });
}

/// For a triangle beyond the core's own cache. W's rows then lie pages apart, so the parts that are
/// used over and over are first copied side by side, and each tile is fetched ahead.
template <class T>
void subtract_in_panels(Strided<T> covariance, Strided<const T> w, int rows, int end) {
  constexpr int width = vector_width<T>;
  constexpr int tile_width = tile_vectors * width;
  constexpr int tiles = 256 / tile_width;
  alignas(Pack<RealOf<T>>) T panel[tiles][most_pending_rows][tile_width];
  T side[most_pending_rows][map_tile];
  for (int left = 0; left < end; left += tiles * tile_width) {
    for (int p = 0; p < rows; ++p) {
      for (int t = 0; t < tiles && left + t * tile_width < end; ++t)
        std::copy_n(w.at(p, left + t * tile_width), tile_width, panel[t][p]);
    }
    for (int i = left; i < end; i += map_tile) {
      for (int p = 0; p < rows; ++p) std::copy_n(w.at(p, i), map_tile, side[p]);
      for (int t = 0, j = left; t < tiles && j < i + map_tile; ++t, j += tile_width) {
        if (i + map_tile < end) {
          static_for<map_tile * tile_vectors>([&](int n) {
            __builtin_prefetch(
                covariance.at(i + map_tile + n / tile_vectors, j + n % tile_vectors * width));
          });
        }
        subtract_from_tile<map_tile, tile_vectors, T>(covariance.from(i, j), {side[0], map_tile},
                                                      {panel[t][0], tile_width}, rows);
      }
    }
  }
}

/// The lower triangle from `first` up to `end`, less WᵀW.
template <class T, int States>
KFLEET_STEP void subtract_products(SoloTeam<T, States>& /*team*/, T* triangle, const T* pending,
                                   std::size_t stride, int rows, int first, int end) {
  constexpr int width = vector_width<T>;
  constexpr int tile_width = tile_vectors * width;
  const Strided<T> covariance{triangle, stride};
  const Strided<const T> w{pending, stride};
  if constexpr (width > 1) {
    constexpr int most_cached_states = 800;
    if (first == 0 && end > most_cached_states) return subtract_in_panels(covariance, w, rows, end);
  }
  for (int i = first / map_tile * map_tile; i < end; i += map_tile) {
    int j = first / tile_width * tile_width;
    for (; j + tile_width - width < i + map_tile; j += tile_width)
      subtract_from_tile<map_tile, tile_vectors>(covariance.from(i, j), w.from(0, i), w.from(0, j),
                                                 rows);
    static_for<(width > 1 ? tile_vectors - 1 : 0)>([&](auto less_one) {
      constexpr int rest = decltype(less_one)::value + 1;
      if ((i + map_tile - j + width - 1) / width == rest)
        subtract_from_tile<map_tile, rest>(covariance.from(i, j), w.from(0, i), w.from(0, j), rows);
    });
  }
}

/// `Count` columns of `size` numbers, less Wᵀ times a table with `Count` numbers for each row.
template <int Count, class T, int States>
void subtract_from_columns(SoloTeam<T, States>& /*team*/, T* columns, const T* w,
                           std::size_t stride, int rows, const T* table, int size) {
  for (int j = 0; j < size && rows > 0; j += map_tile * vector_width<T>)
    subtract_from_tile<Count, map_tile, T>({columns + j, stride}, {table, Count}, {w + j, stride},
                                           rows);
}

}  // namespace kfleet
