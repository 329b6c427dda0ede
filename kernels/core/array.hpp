#pragma once

#include <type_traits>

#include "kernels/core/portable.hpp"

namespace kfleet {

/// std::array for device code, which may not call the standard library.
template <class T, int Size>
struct Array {  // NOLINT(readability-identifier-naming): clang names the index of its copy.
  T items[Size + (Size == 0 ? 1 : 0)];

  KFLEET_FN constexpr T& operator[](int i) { return items[i]; }
  KFLEET_FN constexpr const T& operator[](int i) const { return items[i]; }
  KFLEET_FN constexpr T* data() { return items; }
  KFLEET_FN constexpr const T* data() const { return items; }

  KFLEET_FN void fill(const T& value) {
    KFLEET_UNROLL
    for (int i = 0; i < Size; ++i) items[i] = value;
  }

  /// For a call that is seldom made, and for its result. GCC keeps an array that is ever passed
  /// whole in memory, on the usual path too.
  KFLEET_FN Array item_by_item() const {
    Array copy;
    KFLEET_UNROLL
    for (int i = 0; i < Size; ++i) copy[i] = items[i];
    return copy;
  }
};

/// An array of no items, which is never copied.
template <class T>
struct NoItems : Array<T, 0> {
  NoItems() = default;
  KFLEET_FN NoItems(const NoItems& /*other*/) {}
  KFLEET_FN NoItems& operator=(const NoItems& /*other*/) { return *this; }
};

/// A filter's member that may be empty. A device copies a filter in and out, and would hold the
/// placeholder and each byte of the padding in a register for all the time between.
template <class T, int Size>
using ArrayIfAny = std::conditional_t<Size == 0, NoItems<T>, Array<T, Size>>;

/// The entries of a symmetric matrix that are kept: its lower triangle, row by row.
KFLEET_FN constexpr int triangle_size(int rows) { return rows * (rows + 1) / 2; }

KFLEET_FN constexpr int triangle_index(int i, int j) {
  return i >= j ? triangle_size(i) + j : triangle_size(j) + i;
}

/// Column j of such a matrix, as a function of the row. Where only j is unknown when compiling,
/// each entry lies a constant away from one of two addresses.
template <class T>
KFLEET_FN auto column_of(const T* triangle, int j) {
  return [j, above = triangle + triangle_size(j), below = triangle + j](int i) {
    return *(i <= j ? above + i : below + triangle_size(i));
  };
}

}  // namespace kfleet
