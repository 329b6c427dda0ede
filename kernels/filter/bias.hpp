#pragma once

#include "kernels/math/scalar.hpp"

namespace kfleet {

template <class T>
struct BiasDecay {
  T kept;       ///< φ = exp(−rate × dt)
  T walk_time;  ///< The step adds walk² times this to the variance: (1 − φ²) ÷ (2 rate).
};

/// One step of a Gauss-Markov bias. A series for exp has no cancellation as the rate goes to zero,
/// and the stationary variance is exact whatever the step.
template <class T>
KFLEET_FN BiasDecay<T> bias_decay(const T& rate, const T& dt) {
  constexpr int terms = 8;
  const T steps = rate * dt;
  const T a = select(steps < T(40), steps, T(40));  // Beyond this φ is nothing, and would overflow.
  T series = T(1);                                  // (exp(a) − 1) ÷ a
  KFLEET_UNROLL_ALWAYS
  for (int k = terms; k >= 2; --k) series = T(1) + series * a * constant<T>(1.0 / k);
  const T kept = T(1) / (T(1) + a * series);
  const T time = select(steps < T(40), dt, T(40) / rate);
  return {kept, constant<T>(0.5) * time * series * kept * (T(1) + kept)};
}

}  // namespace kfleet
