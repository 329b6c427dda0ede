#include "host/analysis/evaluate/line_search.hpp"

#include <algorithm>
#include <cmath>

namespace kfleet {

void LineSearch::learn(double place, double cost) {
  costs_[place] = std::isfinite(cost) ? cost : HUGE_VAL;
}

std::map<double, double>::const_iterator LineSearch::best() const {
  return std::ranges::min_element(costs_, {}, [](const auto& point) { return point.second; });
}

Numbers LineSearch::next_places(bool widely) const {
  const auto middle = best();
  const auto [x, cost] = *middle;
  if (costs_.size() < 2 || !std::isfinite(cost)) return {};
  const bool is_first = middle == costs_.begin();
  if (is_first || std::next(middle) == costs_.end()) {
    const double inwards = (is_first ? std::next(middle) : std::prev(middle))->first - x;
    return {x - inwards, x + inwards / 2};
  }
  const double left = std::prev(middle)->first - x;
  const double right = std::next(middle)->first - x;
  const double left_slope = (std::prev(middle)->second - cost) / left;
  const double right_slope = (std::next(middle)->second - cost) / right;
  const double vertex = (right_slope * left - left_slope * right) / (right_slope - left_slope) / 2;
  Numbers places;
  if (std::isfinite(vertex)) places.push_back(x + vertex);
  if (widely || places.empty()) places.insert(places.end(), {x + left / 2, x + right / 2});
  return places;
}

}  // namespace kfleet
