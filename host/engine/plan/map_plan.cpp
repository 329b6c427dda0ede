#include "host/engine/plan/map_plan.hpp"

#include <algorithm>

#include "host/engine/scenario/sensing.hpp"
#include "host/support/distributions.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {
namespace {

constexpr int capacity_for_unknown_maps = 1000;

/// Room for the scenario's landmarks and, unless they have identities, for false ones.
int capacity_of(const Study& study, const Plan& plan) {
  if (const auto given = study[keys::map.capacity]; given > 0) return static_cast<int>(given);
  const auto landmarks = static_cast<int>(plan.scenario.landmark_ids.size());
  const bool nearest = study[keys::filter.association] != Association::identity;
  if (!plan.scenario.has_identities) return std::max(landmarks, capacity_for_unknown_maps);
  return std::clamp(nearest ? landmarks + landmarks / 2 + 8 : landmarks, 1, most_mapped_landmarks);
}

void set_upkeep(const Study& study, const Layout& layout, Numbers& parameters) {
  const int observations = layout.sources - 1;
  const double new_nis = study[keys::map.new_landmark_nis];
  double& gate = parameters[layout.source(observations, SourceField::gate)];
  if (gate > new_nis) {
    gate = new_nis;
    parameters[layout.source(observations, SourceField::expected_nis)] =
        chi_square_mean_below(layout.landmark_dof, gate);
  }
  const auto count = [&](const IntegerKey& key) { return static_cast<double>(study[key]); };
  parameters[layout.map(MapSetting::new_nis)] = new_nis;
  parameters[layout.map(MapSetting::confirm_after)] = count(keys::map.confirm_after);
  parameters[layout.map(MapSetting::tentative_radius)] = study[keys::map.tentative_radius];
  parameters[layout.map(MapSetting::patience)] = count(keys::map.tentative_misses);
  parameters[layout.map(MapSetting::least_quality)] = study[keys::map.min_quality];
  parameters[layout.map(MapSetting::quality_after)] = count(keys::map.quality_after);
}

}  // namespace

void size_maps(const Study& study, Plan& plan) {
  const Layout& layout = plan.layout();
  MapPlan& map = plan.map;
  map.known = static_cast<int>(study[keys::landmarks.known]);
  if (map.known > std::ssize(plan.scenario.landmarks)) {
    study.reject(keys::landmarks.known,
                 fmt::format("expected at most the {} whose positions are given",
                             plan.scenario.landmarks.size()));
  }
  map.capacity = capacity_of(study, plan);
  if (map.capacity < map.known)
    study.reject(keys::map.capacity, "expected room for landmarks.known");
  map.window = static_cast<int>(study[keys::map.noise_window]);
  map.pending_rows = layout.landmark_dof * most_observations_in_a_pass;
  map.first_estimates = study[keys::filter.first_estimates] ? 1 : 0;
  if (map.first_estimates != 0 && !plan.description.offers_first_estimates)
    study.reject(keys::filter.first_estimates, "this model has no `swung`, which that takes");
  if (plan.simulates_observations && !plan.description.offers_clutter &&
      study[keys::landmarks.clutter] > 0)
    study.reject(keys::landmarks.clutter,
                 "this model's observations have no `clutter`, which that takes");
  map.truth_wanders = plan.description.truth_wanders ? 1 : 0;
  if (plan.replays && plan.description.truth_wanders)
    study.reject(keys::model.path_jerk, "a log has its own truth; expected 0");

  const Source& source = plan.description.sources.back();
  const Readings& readings = plan.scenario.readings.back();
  plan.reach = Reach(study, source, readings.simulated).limits_or_largest(readings.values);
  if (study[keys::filter.association] != Association::identity) {
    map.tentatives = map.most_readings * static_cast<int>(study[keys::map.tentative_misses] + 2);
  }
  if (!MapLayout::can_hold(layout, map))
    study.reject(keys::map.noise_window, "too long for a map of this capacity; lower either");
}

void set_map_parameters(const Study& study, const Plan& plan, FilterSetup& setup) {
  setup.parameters[plan.layout().map(MapSetting::first_reach)] = plan.reach.front();
  setup.parameters[plan.layout().map(MapSetting::second_reach)] = plan.reach.back();
  if (setup.switches.match_nearest) set_upkeep(study, plan.layout(), setup.parameters);
}

}  // namespace kfleet
