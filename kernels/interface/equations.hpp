#pragma once

// What the code that is generated from equations is written with. That code works out its own
// partial derivatives, so that a large model makes the compiler no type for each of its terms.

#include "kfleet/model.hpp"

namespace kfleet {

/// A partial derivative, and the variable by which it is taken: one with a single slot, or none.
template <class T, class Variable>
struct Partial {
  T partial;
  Variable by;
};

template <class T, class Variable>
KFLEET_FN Partial<T, Variable> by(const Variable& variable, const T& partial) {
  return {partial, variable};
}

template <class T, Slots Mask, class Variable>
KFLEET_FN void set_partial([[maybe_unused]] Dual<T, Mask>& result,
                           [[maybe_unused]] const Partial<T, Variable>& partial) {
  if constexpr (Differentiated<Variable>) {
    constexpr int place = count_slots(Mask & (slots_of<Variable> - 1));
    result.partials[place] = partial.partial * partial.by.partials[0];
  }
}

template <class T, class... Variable>
KFLEET_FN auto with_partials(const T& value,
                             [[maybe_unused]] const Partial<T, Variable>&... partials) {
  constexpr Slots mask = (slots_of<Variable> | ... | Slots{0});
  if constexpr (mask == 0) {
    return value;
  } else {
    Dual<T, mask> result;
    result.value = value;
    (set_partial(result, partials), ...);
    return result;
  }
}

/// A matrix, row by row, times a vector. A tile of rows shares each load of the vector.
template <int Rows, int Columns, class T>
KFLEET_FN Array<T, Rows> matrix_times(const T* matrix, const T* vector) {
  constexpr int tile = Rows < 8 ? Rows : 8;
  Array<T, Rows> product;
  KFLEET_UNROLL
  for (int next = 0; next < Rows; next += tile) {
    const int first = next < Rows - tile ? next : Rows - tile;  // The last tile may overlap.
    const T* const rows = matrix + first * Columns;
    T sums[tile];
    static_for<tile>([&](int r) { sums[r] = rows[r * Columns] * vector[0]; });
    KFLEET_UNROLL
    for (int k = 1; k < Columns; ++k)
      static_for<tile>([&](int r) { sums[r] += rows[r * Columns + k] * vector[k]; });
    static_for<tile>([&](int r) { product[first + r] = sums[r]; });
  }
  return product;
}

template <class T, class Variable>
KFLEET_FN T own_partial([[maybe_unused]] const Variable& variable) {
  if constexpr (Differentiated<Variable>) {
    return variable.partials[0];
  } else {
    return T(0);
  }
}

/// The whole Jacobian, for a function that can only say what a change of its variables does. The
/// rows' values are left open.
template <int Rows, class T, class Times, class... Variable>
KFLEET_FN auto dense_rows(const Times& times, const Variable&... variables) {
  constexpr Slots mask = (slots_of<Variable> | ...);
  constexpr int count = sizeof...(Variable);
  const int places[] = {
      Index < Differentiated<Variable> ? count_slots(mask & (slots_of<Variable> - 1)) : -1 > {}...};
  const T partials[] = {own_partial<T>(variables)...};
  Array<Dual<T, mask>, Rows> rows;
  KFLEET_KEEP_LOOP
  for (int n = 0; n < count; ++n) {
    if (places[n] < 0) continue;
    Array<T, count> change;
    change.fill(T(0));
    change[n] = partials[n];
    const Array<T, Rows> column = times(change);
    for (int row = 0; row < Rows; ++row) rows[row].partials[places[n]] = column[row];
  }
  return rows;
}

template <class T, Slots Mask>
KFLEET_FN const Dual<T, Mask>& with_value(const T& value, Dual<T, Mask>& row) {
  row.value = value;
  return row;
}

template <class T, class Tangent>
KFLEET_FN Orientation<T, Tangent> orientation(const T& w, const T& x, const T& y, const T& z,
                                              const Tangent& tangent) {
  return {{w, {x, y, z}}, tangent};
}

template <class Variable>
KFLEET_FN constexpr bool has_partials() {
  return Differentiated<std::remove_cvref_t<Variable>>;
}

}  // namespace kfleet
