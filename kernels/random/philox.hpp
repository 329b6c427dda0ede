#pragma once

// Philox4x32-10, of Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3".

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

  KFLEET_FN static Words of(Words counter, std::uint64_t key) {
    auto low_key = static_cast<std::uint32_t>(key);
    auto high_key = static_cast<std::uint32_t>(key >> 32U);
    KFLEET_UNROLL
    for (int round = 0; round < rounds; ++round) {
      const std::uint64_t first = std::uint64_t{first_factor} * counter.v[0];
      const std::uint64_t second = std::uint64_t{second_factor} * counter.v[2];
      counter = {{static_cast<std::uint32_t>(second >> 32U) ^ counter.v[1] ^ low_key,
                  static_cast<std::uint32_t>(second),
                  static_cast<std::uint32_t>(first >> 32U) ^ counter.v[3] ^ high_key,
                  static_cast<std::uint32_t>(first)}};
      low_key += low_key_step;
      high_key += high_key_step;
    }
    return counter;
  }
};

}  // namespace kfleet
