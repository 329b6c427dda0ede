#pragma once

// Two normal numbers from two random words, with the same bits on every back end: each sum is an
// explicit fused multiply-add, which leaves a compiler nothing to fuse or to leave unfused. Back
// ends then differ by the rounding of the filter alone, and can be compared that closely.
//
// `Ops` has the types Float and Word, one number or a register of them, and the functions
// fma, sqrt, to_float (of a word as a signed number), bits and from_bits.

#include <cstdint>

#include "kernels/math/scalar.hpp"

namespace kfleet {

template <class Ops>
class BoxMuller {
  using Float = typename Ops::Float;
  using Word = typename Ops::Word;

 public:
  struct Pair {
    Float first;
    Float second;
  };

  KFLEET_FN static Pair normals(Word radial, Word angular) {
    return on_the_circle(Ops::sqrt(squared_radius(radial)), angular);
  }

  KFLEET_FN static Float squared_radius(Word radial) {
    return log(Ops::fma(Ops::to_float(radial >> 1U), all(0x1p-31F), all(0x1p-32F))) * -2.0F;
  }

  KFLEET_FN static Pair on_the_circle(Float radius, Word angular) {
    // The top bit picks the half of the circle, and the others the angle within it.
    const Float signed_radius = Ops::from_bits(Ops::bits(radius) ^ (angular & 0x80000000U));
    const Float angle = Ops::to_float(angular << 1U) * static_cast<float>(pi * 0x1p-32);
    const Float z = angle * angle;
    const Float sine =
        series(z, 1.0F, -0.16666666F, 8.33324214e-3F, -1.98227395e-4F, 2.63475639e-6F);
    const Float cosine =
        series(z, 1.0F, -0.5F, 4.16666594e-2F, -1.38886516e-3F, 2.47745797e-5F, -2.62975174e-7F);
    return {signed_radius * cosine, signed_radius * angle * sine};
  }

 private:
  KFLEET_FN static Float all(float value) { return value - Float{}; }

  template <class... Rest>
  KFLEET_FN static Float series([[maybe_unused]] Float x, float first, Rest... rest) {
    if constexpr (sizeof...(rest) == 0) {
      return all(first);
    } else {
      return Ops::fma(series(x, rest...), x, all(first));
    }
  }

  KFLEET_FN static Float log(Float x) {
    constexpr std::uint32_t root_half = 0x3f3504f3;
    const Word exponent = (Ops::bits(x) - root_half) & 0xff800000U;
    const Float excess = Ops::from_bits(Ops::bits(x) - exponent) - 1.0F;  // √½ − 1 to √2 − 1
    const Float of_mantissa =
        excess * series(excess, 1.0F, -0.499999971F, 0.333336706F, -0.250011477F, 0.199720497F,
                        -0.165884885F, 0.148347868F, -0.14159647F, 0.0878726549F);
    return Ops::fma(Ops::to_float(exponent), all(0.693147181F * 0x1p-23F), of_mantissa);
  }
};

}  // namespace kfleet
