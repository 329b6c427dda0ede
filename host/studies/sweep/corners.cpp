#include "host/studies/sweep/corners.hpp"

#include <algorithm>

#include "host/engine/plan/choose_numerics.hpp"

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

/// Empty for a point that cannot be, which a drawn design need not have.
std::optional<Numerics> numerics_for(const Study& study, Plan& middle,
                                     const std::vector<Varied>& keys, const Log* log) {
  const bool shares_the_timeline =
      !middle.numerics.changes_steps() && std::ranges::all_of(keys, [&](const Varied& key) {
        return key.is_number && !middle.timeline_keys.contains(key.id);
      });
  FilterSetup setup;
  try {
    Warnings unheard;
    if (!shares_the_timeline) return make_plan(study, unheard, log).numerics;
    setup = setup_for(study, middle);
  } catch (const StepTooLong&) {
    throw;
  } catch (const InputError&) {
    return std::nullopt;
  }
  std::swap(setup, middle.filter);
  Numerics numerics = choose_numerics(study, middle);
  std::swap(setup, middle.filter);
  return numerics;
}

}  // namespace

std::vector<Plan> corner_plans(const Study& middle, const std::vector<Varied>& keys,
                               const Log* log) {
  std::vector<Plan> plans;
  for (const Numbers& corner : corners_of(keys)) {
    Warnings unheard;
    try {
      Study study = middle.copy();
      study.set(keys, corner);
      plans.push_back(make_plan(study, unheard, log));
    } catch (const InputError&) {
      // A drawn design need not have such a point, and a grid is refused when it gets there.
      continue;
    }
  }
  return plans;
}

Plan plan_for_all_corners(Study& middle, const std::vector<Varied>& keys, Warnings& warnings,
                          const Log* log) {
  Plan plan = make_plan(middle, warnings, log);
  Numerics needed = plan.numerics;
  for (const Numbers& corner : plan.description.maps() ? std::set<Numbers>() : corners_of(keys)) {
    Study study = middle.copy();
    study.set(keys, corner);
    if (const auto own = numerics_for(study, plan, keys, log)) needed = needed.with(*own);
  }
  middle.settle(needed);
  needed.error = plan.numerics.error;
  if (needed == plan.numerics) return plan;
  Warnings heard_already;
  Study again = middle.fresh_copy();
  return make_plan(again, heard_already, log);
}

}  // namespace kfleet
