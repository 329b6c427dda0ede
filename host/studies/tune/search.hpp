#pragma once

#include "host/support/archive.hpp"
#include "kernels/describe/functions.hpp"

namespace kfleet {

/// Seeks the least cost in the unit cube, a population at a time: an evolution strategy that adapts
/// the covariance of its candidates to the better ones among them.
class Search {
 public:
  Search(const Numbers& start, std::size_t population, std::uint64_t seed);

  /// A row for each. The first is the centre.
  Numbers candidates() const;
  /// The costs are on the scale of −2 log of a likelihood. One that is not finite is the worst.
  void learn(const Numbers& candidates, const Numbers& costs);
  void serialize(Archive& archive);
  /// Goes on from progress that was saved with other costs, and perhaps without the last keys.
  void adopt();

  const Numbers& best() const { return best_; }
  double least_cost() const { return least_cost_; }
  /// Whether the candidates have come too close for another generation to matter.
  bool has_converged() const;

 private:
  Numbers start_;
  std::size_t population_;
  std::uint64_t seed_;
  std::uint32_t generation_ = 0;
  Numbers centre_;
  Numbers covariance_;
  Numbers best_;
  double least_cost_;
};

}  // namespace kfleet
