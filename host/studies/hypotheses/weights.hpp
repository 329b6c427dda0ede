#pragma once

#include <cstdint>
#include <vector>

#include "kernels/describe/functions.hpp"

namespace kfleet {

/// The weights of a bank of filters. They are kept as logarithms, which no run is too long for.
class Weights {
 public:
  explicit Weights(std::size_t count);

  /// `costs` are −2 log of each one's likelihood. One that is not finite rules it out for good.
  /// False if that leaves none.
  bool weigh(const Numbers& costs);
  /// Hypothesis i becomes a copy of ancestors[i], with its weight or with an equal one.
  void descend_from(const std::vector<std::uint32_t>& ancestors, bool equal);

  /// They sum to 1.
  const Numbers& shares() const { return shares_; }
  std::uint32_t best() const;
  /// The effective sample size, 1 ÷ Σ share².
  double effective() const;
  /// Systematic resampling, with an `offset` from 0 to 1.
  std::vector<std::uint32_t> draw_ancestors(double offset) const;

 private:
  Numbers logs_;
  Numbers shares_;
};

}  // namespace kfleet
