#pragma once

#include "kernels/math/dual.hpp"

namespace kfleet {

/// Rows of a Jacobian that have all of the first `Width` slots. They serve as a Tuple of duals
/// does, and since they are of one type, a loop can take them too.
template <class T, int Rows, int Width>
struct DenseRows {
  static constexpr int size = Rows;
  using Row = Dual<T, slots_below(Width)>;

  Row rows[Rows];
};

template <std::size_t I, class T, int Rows, int Width>
KFLEET_FN const auto& get(const DenseRows<T, Rows, Width>& dense) {
  return dense.rows[I];
}

template <std::size_t I, class T, int Rows, int Width>
typename DenseRows<T, Rows, Width>::Row item_type(const DenseRows<T, Rows, Width>&);

/// Calls body(number, row) for the rows from `first` up to `end`.
template <class Rows, class Body>
KFLEET_FN void for_each_row(const Rows& rows, const Body& body, int first = 0,
                            int end = Rows::size) {
  if constexpr (requires { rows.rows; }) {
    KFLEET_KEEP_LOOP
    for (int m = first; m < end; ++m) body(m, rows.rows[m]);
  } else {
    static_for<Rows::size>([&](auto m) {
      if (m >= first && m < end) body(m, get<decltype(m)::value>(rows));
    });
  }
}

}  // namespace kfleet
