#pragma once

// Each run has streams of standard normal numbers, one for each purpose, so that switching a sensor
// on or off leaves the noise of the others as it was. Number n of a stream is word n % 4 of
// Philox4x32-10 with the seed as key and (n / 4, stream, run, 0) as counter; words 0 and 1, and
// words 2 and 3, each give two normals by Box-Muller, in float. Stored studies depend on all this.

#include <cstdint>

#include "kernels/core/portable.hpp"

namespace kfleet {

struct Streams {
  static constexpr int initial_error = 0;
  static constexpr int initial_bias = 1;
  static constexpr int tickets = 1
                                 << 16;  ///< Uniform, with the instance as the counter's last word

  KFLEET_FN static constexpr int readings(int source) { return 2 + 2 * source; }
  KFLEET_FN static constexpr int bias_walk(int sensor) { return 3 + 2 * sensor; }
  KFLEET_FN static constexpr int detection(int sensors) { return 2 + 2 * sensors; }
  KFLEET_FN static constexpr int clutter(int sensors) { return 3 + 2 * sensors; }
  KFLEET_FN static constexpr int wandering(int sensors) { return 4 + 2 * sensors; }
  KFLEET_FN static constexpr int count(int sensors) { return 5 + 2 * sensors; }
};

}  // namespace kfleet
