#pragma once

// Elementary functions on lanes, without branches. xsimd's own choose their argument reduction from
// all lanes together, so one instance's value would change the last digits of its neighbours.
// The coefficients are Chebyshev fits, with errors under the rounding of their type.

#include <cstdint>

#include "kernels/cpu/pack.hpp"

namespace kfleet {

/// c₀ + c₁x + c₂x² + …, in two interleaved chains to halve the latency.
template <class R, int Count>
Pack<R> polynomial(Pack<R> x, const double (&coefficients)[Count]) {
  const Pack<R> square = x * x;
  Pack<R> high = coefficients[Count - 1];
  Pack<R> low = coefficients[Count - 2];
  KFLEET_UNROLL
  for (int i = Count - 3; i >= 0; i -= 2) high = high * square + coefficients[i];
  KFLEET_UNROLL
  for (int i = Count - 4; i >= 0; i -= 2) low = low * square + coefficients[i];
  return Count % 2 == 0 ? high * x + low : low * x + high;
}

template <class R>
SinCos<Pack<R>> sincos(Pack<R> x) {
  constexpr bool single = is_single<R>;
  // π in two parts; the first is so short that its multiples are exact.
  constexpr double pi_high = single ? 3.140625 : 3.1415926218032837;
  constexpr double pi_low = single ? 9.676535897932385e-4 : 3.178650954705639e-8;
  const Pack<R> half_turns = nearest_integer(x * (1 / pi));
  const Pack<R> rest = x - half_turns * pi_high - half_turns * pi_low;
  const Pack<R> odd = half_turns - 2 * nearest_integer(half_turns * 0.5);
  const Pack<R> sign = 1 - 2 * odd * odd;
  const Pack<R> z = rest * rest;
  Pack<R> sine;
  Pack<R> cosine;
  if constexpr (single) {
    sine = polynomial(z, {-0.16666666, 8.33324214e-3, -1.98227395e-4, 2.63475639e-6});
    cosine = polynomial(z, {-0.5, 4.16666594e-2, -1.38886516e-3, 2.47745797e-5, -2.62975174e-7});
  } else {
    sine = polynomial(z, {-0.16666666666666667, 8.3333333333333159e-3, -1.9841269841254974e-4,
                          2.7557319219163233e-6, -2.5052107616996183e-8, 1.6058977312464088e-10,
                          -7.6439702967985721e-13, 2.7314447669863993e-15});
    cosine = polynomial(z, {-0.5, 4.1666666666666336e-2, -1.388888888886071e-3,
                            2.4801587292446212e-5, -2.7557317767320529e-7, 2.0876630867422995e-9,
                            -1.1464689885720028e-11, 4.6276759850181718e-14});
  }
  const Pack<R> signed_rest = sign * rest;
  return {signed_rest + signed_rest * z * sine, sign + sign * z * cosine};
}

template <class R>
Pack<R> atan2(Pack<R> y, Pack<R> x) {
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

/// The bits of a pack's numbers.
template <class R>
struct PackBits {
  using Word = std::conditional_t<is_single<R>, std::int32_t, std::int64_t>;
  using Words [[gnu::vector_size(sizeof(Pack<R>))]] = Word;
  using Register = typename Pack<R>::Register;
  static constexpr int mantissa = is_single<R> ? 23 : 52;
};

/// Of positive numbers, by the series of artanh on a mantissa between √½ and √2.
template <class R>
KFLEET_RARE Pack<R> log(Pack<R> x) {
  using Bits = PackBits<R>;
  using Words = typename Bits::Words;
  const Words exponent =
      (Words(x.data()) - Words(Pack<R>(0.70710678118654752).data())) >> Bits::mantissa;
  const auto rest = Pack<R>::of(typename Bits::Register(
      Words(x.data()) - exponent * (typename Bits::Word{1} << Bits::mantissa)));
  const Pack<R> s = (rest - 1) / (rest + 1);
  const Pack<R> series = polynomial(s * s, {2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11,
                                            2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19});
  return Pack<R>::of(__builtin_convertvector(exponent, typename Bits::Register)) *
             0.69314718055994531 +
         s * series;
}

/// Held between e⁻⁸⁰ and e⁸⁰.
template <class R>
KFLEET_RARE Pack<R> exp(Pack<R> x) {
  using Bits = PackBits<R>;
  using Words = typename Bits::Words;
  x = select(x > -80, select(x < 80, x, 80), -80);
  const Pack<R> doublings = nearest_integer(x * 1.4426950408889634);
  const Pack<R> rest = x - doublings * 0.69314718055994531;
  Pack<R> series = 1;
  for (int k = 12; k > 0; --k) series = 1 + series * rest * (1.0 / k);
  const Words exponent = __builtin_convertvector(doublings.data(), Words);
  return Pack<R>::of(typename Bits::Register(
      Words(series.data()) + exponent * (typename Bits::Word{1} << Bits::mantissa)));
}

}  // namespace kfleet
