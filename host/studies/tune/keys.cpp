#include "host/studies/tune/keys.hpp"

#include <algorithm>
#include <set>

#include "host/analysis/statistics/sensor_rows.hpp"

namespace kfleet {
namespace {

bool is_set_by_modes(const Study& study, const AnyKey& name) {
  return study.has_modes() &&
         std::ranges::any_of(study.varied(keys::hypotheses),
                             [&](const Varied& key) { return key.id == name; });
}

void add_if_not_zero(const Study& study, const AnyKey& name, std::vector<Varied>& keys) {
  if (is_set_by_modes(study, name)) return;
  const Numbers values = study.value(name).numbers;
  const bool alike = std::equal(values.begin() + 1, values.end(), values.begin());
  for (int axis = 0; axis < (alike ? 1 : std::ssize(values)); ++axis) {
    if (values[axis] == 0) continue;
    Varied& key = keys.emplace_back(varied_about(study, name, values[axis]));
    if (alike) continue;
    key.name = fmt::format("{}[{}]", name, axis);
    key.axis = axis;
  }
}

}  // namespace

bool is_assumed_noise(const AnyKey& key) {
  return key.side() == Side::filter && is_a_sensors_noise(key);
}

Varied varied_about(const Study& study, const AnyKey& key, double value) {
  constexpr double widest_factor = 100;
  return {.name = key.name(),
          .key = study.field(key)->key,
          .id = key,
          .origin = study.has(key) ? study.find(key)->origin : study.name(),
          .from = value / widest_factor,
          .to = value * widest_factor,
          .logarithmic = true};
}

std::vector<Varied> noises_in_use(const Study& study, const Plan& plan, bool is_judged_by_truth) {
  std::set<std::string> untold;
  for (int s = 0; s < std::ssize(plan.description.sources); ++s) {
    for (const Sensor& sensor : plan.description.sources[s].sensors) {
      if (per_sample_noise_of(plan, s, sensor) ||
          (!is_judged_by_truth && has_slack(plan, s, sensor.first_channel)))
        untold.insert(sensor.name);
    }
  }
  std::vector<Varied> keys;
  for (const Field& field : study.schema()) {
    const AnyKey name = field.id();
    if (is_assumed_noise(name) && study.uses(name) && !untold.contains(name.owner()))
      add_if_not_zero(study, name, keys);
  }
  return keys;
}

std::vector<Varied> process_noises(const Study& study, const Plan& plan) {
  std::vector<Varied> keys;
  for (const StateBlock& block : plan.description.core) {
    const StateInfo& state = plan.filter.states[block.first_state];
    if (!state.scored) continue;
    const AnyKey name = keys::state.process_noise.assumed(block);
    if (is_set_by_modes(study, name)) continue;
    const std::size_t before = keys.size();
    if (study.has(name)) add_if_not_zero(study, name, keys);
    // The initial σ is the one scale of a state that every study has.
    if (keys.size() == before)
      keys.push_back(
          varied_about(study, name, (state.initial_sigma > 0 ? state.initial_sigma : 0.1) / 10));
  }
  return keys;
}

}  // namespace kfleet
