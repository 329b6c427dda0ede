#pragma once

#include <cstdint>

#include "kernels/core/portable.hpp"

namespace kfleet {

/// Which entries of a step's Jacobian count, and in which order they are applied. The host chooses
/// it by its error, in host/analysis/step. The state's own step is never changed.
///
/// A position gains dt² / 2 times an acceleration's error. That entry need not be stored: the
/// velocity's row is applied first, and the position then takes the mean of the velocity's error
/// before and after the step. So each row has a level, and takes that mean of all lower levels.
/// With one level F is of first order in dt, and with more of second.
struct Sparsity {
  static constexpr int most_slots = 64;

  /// For each row, a bit for each slot that is taken for 0, or on the diagonal for 1.
  std::uint64_t dropped[most_slots] = {};
  std::uint8_t level[most_slots] = {};

  bool operator==(const Sparsity&) const = default;

  KFLEET_FN constexpr bool drops(int row, int slot) const {
    return ((dropped[row] >> slot) & 1U) != 0;
  }
  KFLEET_FN constexpr bool is_exact() const {
    std::uint64_t all = 0;
    for (const std::uint64_t row : dropped) all |= row;
    return all == 0;
  }
  KFLEET_FN constexpr int levels() const {
    int highest = 0;
    for (const int own : level) highest = own > highest ? own : highest;
    return highest + 1;
  }
};

}  // namespace kfleet
