#pragma once

#include <cstdint>
#include <vector>

#include "host/analysis/statistics/verdict.hpp"
#include "kernels/describe/functions.hpp"

namespace kfleet {

/// Shares of a figure's variance, with their 95 % intervals.
struct SobolIndex {
  double first;  ///< The share of the key alone
  double total;  ///< With all its interactions
  Interval first_interval;
  Interval total_interval;
};

struct Sensitivity {
  std::vector<SobolIndex> keys;  ///< Empty if the figure does not vary, or too few samples have it
  std::size_t samples = 0;       ///< Those with a finite figure at all their points
};

/// `figure` is its value at each point of Design::crossed(). The estimators are Saltelli's for the
/// first order and Jansen's for the total; the intervals come from resampling the samples.
Sensitivity sensitivity_of(const Numbers& figure, std::size_t keys, std::uint64_t seed);

}  // namespace kfleet
