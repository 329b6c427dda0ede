#pragma once

// What generic code may do with a scalar besides arithmetic, for float and double.
// cpu/pack.hpp gives the same for SIMD lanes, and dual.hpp for numbers with derivatives.

#include <cmath>
#include <concepts>
#include <type_traits>

#include "kernels/core/portable.hpp"

// Rounding to a whole number by adding and subtracting, and every test for NaN, would be removed.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error \
    "kfleet's kernels need IEEE arithmetic: build them without -ffast-math, -Ofast or their parts"
#endif

namespace kfleet {

inline constexpr double pi = 3.14159265358979323846;

template <class T>
struct ScalarTraits {
  using Real = typename T::Real;
};
template <std::floating_point T>
struct ScalarTraits<T> {
  using Real = T;
};

/// float or double: what one lane of T holds.
template <class T>
using RealOf = typename ScalarTraits<T>::Real;

template <class T>
inline constexpr bool is_single = std::is_same_v<RealOf<T>, float>;

/// A literal in T's own precision, so that f32 code does no double arithmetic.
template <class T, class Literal>
KFLEET_FN T constant(Literal value) {
  return T(static_cast<RealOf<T>>(value));
}

/// The start of a sum. A compiler may drop an added −0, but not an added +0.
template <class T>
KFLEET_FN T nothing() {
  return constant<T>(-0.0);
}

template <class T>
struct SinCos {
  T sin;
  T cos;
};

template <std::floating_point T>
KFLEET_FN T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}

KFLEET_FN bool any(bool condition) { return condition; }

/// Calls body(slot, lanes) for each slot that some lane names; a negative one is none. This is how
/// lanes that hold different landmarks reach them, with selects in place of gathers.
template <std::floating_point T, class Body>
KFLEET_FN void for_each_slot(T slot, const Body& body) {
  if (slot >= 0) body(static_cast<int>(slot), true);
}

KFLEET_FN float sqrt(float x) { return ::sqrtf(x); }
KFLEET_FN double sqrt(double x) { return ::sqrt(x); }
KFLEET_FN float exp(float x) { return ::expf(x); }
KFLEET_FN double exp(double x) { return ::exp(x); }
KFLEET_FN float log(float x) { return ::logf(x); }
KFLEET_FN double log(double x) { return ::log(x); }
KFLEET_FN float sin(float x) { return ::sinf(x); }
KFLEET_FN double sin(double x) { return ::sin(x); }
KFLEET_FN float cos(float x) { return ::cosf(x); }
KFLEET_FN double cos(double x) { return ::cos(x); }
KFLEET_FN float tan(float x) { return ::tanf(x); }
KFLEET_FN double tan(double x) { return ::tan(x); }
KFLEET_FN float raised(float x, float power) { return ::powf(x, power); }
KFLEET_FN double raised(double x, double power) { return ::pow(x, power); }
KFLEET_FN float abs(float x) { return ::fabsf(x); }
KFLEET_FN double abs(double x) { return ::fabs(x); }
KFLEET_FN float nearest_integer(float x) { return ::rintf(x); }
KFLEET_FN double nearest_integer(double x) { return ::rint(x); }
KFLEET_FN float atan2(float y, float x) { return ::atan2f(y, x); }
KFLEET_FN double atan2(double y, double x) { return ::atan2(y, x); }

/// c₀ + c₁x + c₂x² + …
template <class... Rest>
KFLEET_FN float series([[maybe_unused]] float x, float first, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return first;
  } else {
    return first + x * series(x, rest...);
  }
}

/// sum − a × b. A CPU's compiler fuses that, and nvcc only sometimes.
template <class T>
KFLEET_FN T less_product(const T& sum, const T& a, const T& b) {
#ifdef __CUDA_ARCH__
  return ::fma(-a, b, sum);
#else
  return sum - a * b;
#endif
}

/// sum + a × b
template <class T>
KFLEET_FN T plus_product(const T& sum, const T& a, const T& b) {
#ifdef __CUDA_ARCH__
  return ::fma(a, b, sum);
#else
  return sum + a * b;
#endif
}

// The engine's own angles are finite and of a few turns, and need only a small absolute error.
// For those, quick_atan2() and sincos() save the cases that C's functions must get right.
// On a device those of f32 have no branches, so that nvcc can lift them out of a loop of
// observations. Their series are those of cpu/pack_math.hpp.
KFLEET_FN float quick_atan2(float y, float x) {
#ifdef __CUDA_ARCH__
  const bool steep = abs(y) > abs(x);
  const float less = abs(steep ? x : y);
  const float more = abs(steep ? y : x);
  const bool from_diagonal = less > more * 0.41421356F;
  const float ratio =
      (from_diagonal ? less - more : less) / ((from_diagonal ? less + more : more) + 1e-24F);
  const float z = ratio * ratio;
  float angle =
      ratio + ratio * z * series(z, -0.333332866F, 0.199912377F, -0.140241428F, 0.0852049204F);
  angle = from_diagonal ? angle + static_cast<float>(pi / 4) : angle;
  angle = steep ? static_cast<float>(pi / 2) - angle : angle;
  return ::copysignf(x < 0 ? static_cast<float>(pi) - angle : angle, y);
#else
  return ::atan2f(y, x);
#endif
}
KFLEET_FN double quick_atan2(double y, double x) { return ::atan2(y, x); }

KFLEET_FN SinCos<float> sincos(float x) {
#ifdef __CUDA_ARCH__
  constexpr float rounder = 0x1.8p23F;  // Its last bit is 1.
  const float rounded = ::fmaf(x, static_cast<float>(1 / pi), rounder);
  const float half_turns = rounded - rounder;
  const float rest = ::fmaf(half_turns, -9.676535897932385e-4F, ::fmaf(half_turns, -3.140625F, x));
  const float sign = __int_as_float(0x3F800000 | __float_as_int(rounded) << 31);
  const float z = rest * rest;
  return {
      sign * rest * series(z, 1, -0.16666666F, 8.33324214e-3F, -1.98227395e-4F, 2.63475639e-6F),
      sign * series(z, 1, -0.5F, 4.16666594e-2F, -1.38886516e-3F, 2.47745797e-5F, -2.62975174e-7F)};
#else
  return {::sinf(x), ::cosf(x)};
#endif
}

// On a device the π-scaled form avoids the long argument reduction, which needs local memory.
KFLEET_FN SinCos<double> sincos(double x) {
#ifdef __CUDA_ARCH__
  SinCos<double> result;
  ::sincospi(x * (1 / pi), &result.sin, &result.cos);
  return result;
#else
  return {::sin(x), ::cos(x)};
#endif
}

/// The same angle in [−π, π].
template <class T>
KFLEET_FN T wrap_angle(const T& angle) {
  return angle - constant<T>(2 * pi) * nearest_integer(angle * constant<T>(1 / (2 * pi)));
}

/// Added under a root or a quotient, it keeps the derivative at zero length finite.
template <class T>
KFLEET_FN T negligible_square() {
  return constant<T>(is_single<T> ? 1e-24 : 1e-60);
}

}  // namespace kfleet
