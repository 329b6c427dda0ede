#pragma once

// Elementary functions on lanes. xsimd's own choose their argument reduction from all lanes
// together, so one instance's value would change the last digits of its neighbours. Here the usual
// arguments share one path without branches, and any other lane gets its value from C.
// The coefficients are Chebyshev fits, with errors under the rounding of their type.

#include <cstdint>
#include <limits>

#include "kernels/cpu/pack.hpp"

namespace kfleet {

/// c₀ + c₁x + c₂x² + …, in two interleaved chains to halve the latency.
template <class R, int Count>
Pack<R> polynomial(Pack<R> x, const double (&coefficients)[Count]) {
  const Pack<R> square = x * x;
  Pack<R> high = coefficients[Count - 1];
  Pack<R> low = coefficients[Count - 2];
  KFLEET_UNROLL_ALWAYS
  for (int i = Count - 3; i >= 0; i -= 2) high = high * square + coefficients[i];
  KFLEET_UNROLL_ALWAYS
  for (int i = Count - 4; i >= 0; i -= 2) low = low * square + coefficients[i];
  return Count % 2 == 0 ? high * x + low : low * x + high;
}

/// `result`, but for the lanes that are not `usual`: those get in_c(lane).
template <class R, class Function>
Pack<R> with_rare_lanes(const PackMask<R>& usual, Pack<R> result, const Function& in_c) {
  if (!any(!usual)) [[likely]]
    return result;
  const Pack<R> is_usual = select(usual, Pack<R>(1), Pack<R>(0));
  R lanes[Pack<R>::lanes];
  for (int lane = 0; lane < Pack<R>::lanes; ++lane)
    lanes[lane] = is_usual[lane] > 0 ? result[lane] : in_c(lane);
  return Pack<R>::load(lanes);
}

/// (sin x ÷ x − 1) ÷ x² of z = x², for |x| up to π/2.
template <class R>
Pack<R> sine_series(Pack<R> z) {
  if constexpr (is_single<R>) {
    return polynomial(z, {-0.16666666, 8.33324214e-3, -1.98227395e-4, 2.63475639e-6});
  } else {
    return polynomial(z, {-0.16666666666666667, 8.3333333333333159e-3, -1.9841269841254974e-4,
                          2.7557319219163233e-6, -2.5052107616996183e-8, 1.6058977312464088e-10,
                          -7.6439702967985721e-13, 2.7314447669863993e-15});
  }
}

/// −1 for an odd number, and 1 for an even one.
template <class R>
Pack<R> sign_after(Pack<R> half_turns) {
  const Pack<R> odd = half_turns - 2 * nearest_integer(half_turns * 0.5);
  return 1 - 2 * odd * odd;
}

template <class R>
SinCos<Pack<R>> sincos(Pack<R> x) {
  constexpr bool single = is_single<R>;
  // π in two parts; the first is so short that its multiples are exact.
  constexpr double pi_high = single ? 3.140625 : 3.1415926218032837;
  constexpr double pi_low = single ? 9.676535897932385e-4 : 3.178650954705639e-8;
  const Pack<R> half_turns = nearest_integer(x * (1 / pi));
  const Pack<R> rest = x - half_turns * pi_high - half_turns * pi_low;
  const Pack<R> sign = sign_after(half_turns);
  const Pack<R> z = rest * rest;
  const Pack<R> sine = sine_series(z);
  Pack<R> cosine;
  if constexpr (single) {
    cosine = polynomial(z, {-0.5, 4.16666594e-2, -1.38886516e-3, 2.47745797e-5, -2.62975174e-7});
  } else {
    cosine = polynomial(z, {-0.5, 4.1666666666666336e-2, -1.388888888886071e-3,
                            2.4801587292446212e-5, -2.7557317767320529e-7, 2.0876630867422995e-9,
                            -1.1464689885720028e-11, 4.6276759850181718e-14});
  }
  const Pack<R> signed_rest = sign * rest;
  return {signed_rest + signed_rest * z * sine, sign + sign * z * cosine};
}

/// sign × sin(x − half_turns × π), for the zero of sin or cos that is nearest to x. C takes over
/// where three parts of π are too few: far out, and very close to that zero.
template <class R, class Function>
Pack<R> sine_from_zero(Pack<R> x, Pack<R> half_turns, Pack<R> sign, const Function& in_c) {
  constexpr bool single = is_single<R>;
  const Pack<R> rest = x - half_turns * (single ? 0x1.92p+1 : 0x1.921fb54p+1) -
                       half_turns * (single ? 0x1.fb4p-11 : 0x1.10b46118p-29) -
                       half_turns * (single ? 0x1.4442d18469899p-23 : 0x1.313198a2e037p-60);
  const auto usual = abs(x) < (single ? 0x1p12 : 0x1p19) &&
                     abs(rest) >= abs(half_turns) * (single ? 0x1p-18 : 0x1p-50);
  const Pack<R> z = rest * rest;
  return with_rare_lanes(usual, sign * rest * (1 + z * sine_series(z)), in_c);
}

template <class R>
Pack<R> sin(Pack<R> x) {
  const Pack<R> half_turns = nearest_integer(x * (1 / pi));
  return sine_from_zero(x, half_turns, sign_after(half_turns),
                        [x](int lane) { return sin(x[lane]); });
}

template <class R>
Pack<R> cos(Pack<R> x) {
  const Pack<R> half_turns = nearest_integer(x * (1 / pi) + 0.5);
  return sine_from_zero(x, half_turns - 0.5, sign_after(half_turns),
                        [x](int lane) { return cos(x[lane]); });
}

template <class R>
Pack<R> tan(Pack<R> x) {
  return sin(x) / cos(x);
}

template <class R>
Pack<R> quick_atan2(Pack<R> y, Pack<R> x) {
  const Pack<R> across = abs(y);
  const Pack<R> along = abs(x);
  const auto steep = across > along;
  const Pack<R> less = select(steep, along, across);
  const Pack<R> more = select(steep, across, along);

  // Past π/8 the angle is measured from the diagonal, so that one quotient serves every octant.
  const auto from_diagonal = less > more * 0.41421356237309505;
  const Pack<R> ratio = select(from_diagonal, less - more, less) /
                        (select(from_diagonal, less + more, more) + negligible_square<R>());
  const Pack<R> z = ratio * ratio;
  Pack<R> series;
  if constexpr (is_single<R>) {
    series = polynomial(z, {-0.333332866, 0.199912377, -0.140241428, 0.0852049204});
  } else {
    series = polynomial(
        z, {-0.33333333333333246, 0.19999999999898408, -0.14285714266096618, 0.11111109636534361,
            -0.090908525571760494, 0.076910551583931493, -0.066496136952916693,
            0.057363321659076425, -0.044833346222728861, 0.022750526993361672});
  }
  Pack<R> angle = ratio + ratio * z * series;
  angle = select(from_diagonal, angle + pi / 4, angle);
  angle = select(steep, pi / 2 - angle, angle);
  angle = select(x < 0, pi - angle, angle);
  return select(y < 0, -angle, angle);
}

template <class R>
Pack<R> atan2(Pack<R> y, Pack<R> x) {
  const Pack<R> size = abs(x) + abs(y);
  const auto usual = abs(y) > 0 && size > 1e-15 && size < 1e37;
  return with_rare_lanes(usual, quick_atan2(y, x),
                         [y, x](int lane) { return atan2(y[lane], x[lane]); });
}

/// The bits of a pack's numbers.
template <class R>
struct PackBits {
  using Word = std::conditional_t<is_single<R>, std::int32_t, std::int64_t>;
  using Words [[gnu::vector_size(sizeof(Pack<R>))]] = Word;
  using Register = typename Pack<R>::Register;
  static constexpr int mantissa = is_single<R> ? 23 : 52;
};

/// By the series of artanh on a mantissa between √½ and √2.
template <class R>
KFLEET_RARE Pack<R> log(Pack<R> argument) {
  using Bits = PackBits<R>;
  using Integers = typename Bits::Words;
  const auto usual =
      argument >= std::numeric_limits<R>::min() && argument <= std::numeric_limits<R>::max();
  const Pack<R> x = select(usual, argument, 1);
  const Integers exponent =
      (Integers(x.data()) - Integers(Pack<R>(0.70710678118654752).data())) >> Bits::mantissa;
  const auto rest = Pack<R>::of(typename Bits::Register(
      Integers(x.data()) - exponent * (typename Bits::Word{1} << Bits::mantissa)));
  const Pack<R> s = (rest - 1) / (rest + 1);
  const Pack<R> series = polynomial(s * s, {2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11,
                                            2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19});
  const auto doublings = Pack<R>::of(__builtin_convertvector(exponent, typename Bits::Register));
  return with_rare_lanes(usual, doublings * 0.69314718055994531 + s * series,
                         [argument](int lane) { return log(argument[lane]); });
}

template <class R>
KFLEET_RARE Pack<R> exp(Pack<R> argument) {
  using Bits = PackBits<R>;
  using Integers = typename Bits::Words;
  constexpr bool single = is_single<R>;
  const auto usual = abs(argument) < (single ? 85 : 700);
  const Pack<R> x = select(usual, argument, 0);
  const Pack<R> doublings = nearest_integer(x * 1.4426950408889634);
  const Pack<R> rest = x - doublings * (single ? 0x1.62ep-1 : 0x1.62e42feep-1) -
                       doublings * (single ? 0x1.0bfbe8e7bcd5ep-15 : 0x1.a39ef35793c76p-33);
  Pack<R> series = 1;
  for (int k = single ? 8 : 13; k > 0; --k) series = 1 + series * rest * (1.0 / k);
  const Integers exponent = __builtin_convertvector(doublings.data(), Integers);
  const auto result = Pack<R>::of(typename Bits::Register(
      Integers(series.data()) + exponent * (typename Bits::Word{1} << Bits::mantissa)));
  return with_rare_lanes(usual, result, [argument](int lane) { return exp(argument[lane]); });
}

/// exp(power × log x) would lose as many digits as that product has before the point, so all but
/// a square and its derivative are left to C.
template <class R>
Pack<R> raised(Pack<R> x, Pack<R> power) {
  const auto square = power >= 2 && power <= 2;
  return with_rare_lanes(square || (power >= 1 && power <= 1), select(square, x * x, x),
                         [x, power](int lane) { return raised(x[lane], power[lane]); });
}

}  // namespace kfleet
