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
  KFLEET_FN static constexpr int outliers(int sensors, int source) {
    return 5 + 2 * sensors + source;
  }

  /// Particles have a key of their run's own. Their stream is the number of the draw, and their
  /// place in a row stands for the run.
  KFLEET_FN static constexpr std::uint64_t particle_seed(std::uint64_t seed, std::uint32_t run) {
    return seed + 0x9E3779B97F4A7C15 * (std::uint64_t{run} + 1);
  }
};

}  // namespace kfleet
