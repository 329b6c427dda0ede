#pragma once

// Philox4x32-10, of Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3".

#include <cstddef>
#include <cstdint>

#include "kernels/core/portable.hpp"

namespace kfleet {

struct Philox {
  static constexpr int rounds = 10;
  static constexpr std::uint32_t first_factor = 0xD2511F53;
  static constexpr std::uint32_t second_factor = 0xCD9E8D57;
  static constexpr std::uint32_t low_key_step = 0x9E3779B9;
  static constexpr std::uint32_t high_key_step = 0xBB67AE85;

  struct Words {
    std::uint32_t v[4];
  };

  /// The high half of the product.
  KFLEET_FN static std::uint32_t high_half(std::uint32_t a, std::uint32_t b) {
#ifdef __CUDA_ARCH__
    return __umulhi(a, b);
#else
    return static_cast<std::uint32_t>(std::uint64_t{a} * b >> 32U);
#endif
  }

  /// Bit by bit, which is one instruction of a device.
  KFLEET_FN static std::uint32_t parity(std::uint32_t a, std::uint32_t b, std::uint32_t c) {
#ifdef __CUDA_ARCH__
    std::uint32_t result = 0;
    asm("lop3.b32 %0, %1, %2, %3, 0x96;" : "=r"(result) : "r"(a), "r"(b), "r"(c));
    return result;
#else
    return a ^ b ^ c;
#endif
  }

  /// The keys of each round, the low word and then the high one
  struct Keys {
    std::uint32_t v[2 * rounds];
  };

  KFLEET_FN static Keys keys_of(std::uint64_t seed) {
    Keys keys;
    KFLEET_UNROLL_ALWAYS
    for (std::uint32_t round = 0; round < rounds; ++round) {
      keys.v[std::size_t{2} * round] = static_cast<std::uint32_t>(seed) + round * low_key_step;
      keys.v[2 * round + 1] = static_cast<std::uint32_t>(seed >> 32U) + round * high_key_step;
    }
    return keys;
  }

  KFLEET_FN static Words of(Words counter, const Keys& keys) {
    KFLEET_UNROLL_ALWAYS
    for (int round = 0; round < rounds; ++round) {
      counter = {
          {parity(high_half(second_factor, counter.v[2]), counter.v[1],
                  keys.v[std::size_t{2} * round]),
           second_factor * counter.v[2],
           parity(high_half(first_factor, counter.v[0]), counter.v[3], keys.v[2 * round + 1]),
           first_factor * counter.v[0]}};
    }
    return counter;
  }

  KFLEET_FN static Words of(Words counter, std::uint64_t seed) {
    return of(counter, keys_of(seed));
  }
};

}  // namespace kfleet
