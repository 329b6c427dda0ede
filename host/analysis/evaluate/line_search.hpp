#pragma once

#include <map>

#include "kernels/describe/functions.hpp"

namespace kfleet {

/// Seeks the least of a cost along one line, a few points at a time.
class LineSearch {
 public:
  /// A cost that is not finite is the worst.
  void learn(double place, double cost);
  /// The vertex of the parabola through the best point and its neighbours, or a step beyond the
  /// best if that is an end. With `widely`, a point on each side too, for a cost with kinks.
  Numbers next_places(bool widely) const;

  double best_place() const { return best()->first; }
  double least_cost() const { return best()->second; }

 private:
  std::map<double, double>::const_iterator best() const;

  std::map<double, double> costs_;
};

}  // namespace kfleet
