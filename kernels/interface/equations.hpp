#pragma once

// What the code that is generated from equations is written with. That code works out its own
// partial derivatives, so that a large model makes the compiler no type for each of its terms.

#include "kfleet/model.hpp"

namespace kfleet {

/// A partial derivative, and the variable by which it is taken: one with a single slot, or none.
template <class T, class Variable>
struct Partial {
  T slope;
  Variable by;
};

template <class T, class Variable>
KFLEET_FN Partial<T, Variable> by(const Variable& variable, const T& slope) {
  return {slope, variable};
}

template <class T, Slots Mask, class Variable>
KFLEET_FN void set_slope([[maybe_unused]] Dual<T, Mask>& result,
                         [[maybe_unused]] const Partial<T, Variable>& partial) {
  if constexpr (Differentiated<Variable>) {
    constexpr int place = count_slots(Mask & (slots_of<Variable> - 1));
    result.slopes[place] = partial.slope * partial.by.slopes[0];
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
    (set_slope(result, partials), ...);
    return result;
  }
}

template <class T, class Tangent>
KFLEET_FN Orientation<T, Tangent> orientation(const T& w, const T& x, const T& y, const T& z,
                                              const Tangent& tangent) {
  return {{w, {x, y, z}}, tangent};
}

template <class Variable>
KFLEET_FN constexpr bool has_slopes() {
  return Differentiated<std::remove_cvref_t<Variable>>;
}

}  // namespace kfleet
