#pragma once

// More functions of numbers with or without derivatives, for users' models.

#include "kernels/math/vector.hpp"

namespace kfleet {

template <class X>
KFLEET_FN auto sin(const X& x) {
  return sincos(x).sin;
}

template <class X>
KFLEET_FN auto cos(const X& x) {
  return sincos(x).cos;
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

/// Of a positive base.
template <class X, class Power>
KFLEET_FN auto pow(const X& x, const Power& power) {
  return exp(log(x) * power);
}

}  // namespace kfleet
