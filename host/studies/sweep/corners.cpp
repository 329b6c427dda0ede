#include "host/studies/sweep/corners.hpp"

#include <algorithm>

namespace kfleet {
namespace {

Numbers ends_of(const Varied& key) {
  if (!key.is_number) return key.listed;
  if (key.listed.empty()) return {key.from, key.to};
  return {std::ranges::min(key.listed), std::ranges::max(key.listed)};
}

std::set<Numbers> corners_of(const std::vector<Varied>& keys) {
  constexpr double most_corners = 16;
  double count = 1;
  Numbers middle;
  Numbers lowest;
  Numbers highest;
  for (const Varied& key : keys) {
    const Numbers ends = ends_of(key);
    count *= static_cast<double>(ends.size());
    middle.push_back(key.at(0.5));
    lowest.push_back(ends.front());
    highest.push_back(ends.back());
  }
  std::set<Numbers> corners = {lowest, highest};
  for (std::size_t k = 0; k < keys.size(); ++k) {
    const std::set<Numbers> so_far = count <= most_corners ? corners : std::set{middle};
    for (Numbers corner : so_far) {
      for (const double end : ends_of(keys[k])) {
        corner[k] = end;
        corners.insert(corner);
      }
    }
  }
  corners.erase(middle);
  return corners;
}

}  // namespace

std::vector<Plan> corner_plans(const Study& middle, const std::vector<Varied>& keys) {
  std::vector<Plan> plans;
  for (const Numbers& corner : corners_of(keys)) {
    Warnings unheard;
    try {
      Study study = middle.unnoted();
      study.set(keys, corner);
      plans.push_back(make_plan(study, unheard));
    } catch (const InputError&) {
      continue;  // A drawn design need not have such a point, and a grid is refused when it gets
                 // there.
    }
  }
  return plans;
}

}  // namespace kfleet
