#pragma once

// More functions of numbers with or without derivatives, for users' models. Each gives what C's
// does, to a few units in the last place, for any argument.

#include "kernels/math/vector.hpp"

namespace kfleet {

template <class T, Slots Mask>
KFLEET_FN auto sin(const Dual<T, Mask>& x) {
  return chain(sin(x.value), cos(x.value), x);
}

template <class T, Slots Mask>
KFLEET_FN auto cos(const Dual<T, Mask>& x) {
  return chain(cos(x.value), -sin(x.value), x);
}

template <class T, Slots Mask>
KFLEET_FN auto tan(const Dual<T, Mask>& x) {
  const T value = tan(x.value);
  return chain(value, T(1) + value * value, x);
}

template <class T, Slots Mask>
KFLEET_FN auto exp(const Dual<T, Mask>& x) {
  const T value = exp(x.value);
  return chain(value, value, x);
}

template <class T, Slots Mask>
KFLEET_FN auto log(const Dual<T, Mask>& x) {
  return chain(log(x.value), T(1) / x.value, x);
}

template <class T, Slots Mask>
KFLEET_FN auto abs(const Dual<T, Mask>& x) {
  return chain(abs(x.value), select(x.value < T(0), T(-1), T(1)), x);
}

template <class Y, class X, class T = CommonValue<Y, X>>
requires DualOperands<Y, X> KFLEET_FN auto atan2(const Y& y, const X& x) {
  const T up(value_of(y));
  const T along(value_of(x));
  const T inverse = T(1) / (up * up + along * along + negligible_square<T>());
  return chain(atan2(up, along), along * inverse, y, -up * inverse, x);
}

// These of a pack are found by their argument alone, so kfleet::sqrt() would miss them.
template <class X>
concept Lanes = requires {
  X::lanes;
};

template <Lanes X>
KFLEET_FN X sqrt(const X& x) {
  return sqrt(x);
}

template <Lanes X>
KFLEET_FN X abs(const X& x) {
  return abs(x);
}

template <class Condition, Lanes X>
KFLEET_FN X select(const Condition& condition, const X& yes, const X& no) {
  return select(condition, yes, no);
}

/// The type to compute in, of two numbers of which either may be a literal.
template <class A, class B>
using ComputedIn = std::conditional_t<
    Differentiated<A> || Differentiated<B>, CommonValue<A, B>,
    std::conditional_t<
        Lanes<A> || Lanes<B>, std::conditional_t<Lanes<A>, A, B>,
        std::conditional_t<std::is_same_v<A, float> || std::is_same_v<B, float>, float, double>>>;

template <class X, class Power>
KFLEET_FN auto pow(const X& x, const Power& power) {
  using T = ComputedIn<X, Power>;
  const T base(value_of(x));
  const T exponent(value_of(power));
  const T value = raised(base, exponent);
  T by_x = T(0);
  T by_power = T(0);
  // A constant x⁰ or 0ᵖ has no derivative, though the formulas give 0 × ∞.
  if constexpr (Differentiated<X>)
    by_x = select(abs(exponent) <= T(0), T(0), exponent * raised(base, exponent - T(1)));
  if constexpr (Differentiated<Power>)
    by_power = select(abs(value) <= T(0), T(0), value * log(base));
  return chain(value, by_x, x, by_power, power);
}

}  // namespace kfleet
