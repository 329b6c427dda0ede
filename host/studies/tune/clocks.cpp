#include "host/studies/tune/clocks.hpp"

#include <algorithm>

#include "host/studies/causes/rivals.hpp"
#include "host/studies/causes/time_shift.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

/// The table that a key shifts, and by how much for each of its seconds. Empty for any other key.
std::pair<std::string, double> shifted_by(const AnyKey& key, const Description& description) {
  if (key == keys::file.time_offset.of(log_table("truth"))) return {"truth", 1};
  for (const Source& source : description.sources) {
    if (key == keys::file.time_offset.of(log_table(source.name))) return {source.name, 1};
    for (const Sensor& sensor : source.sensors) {
      if (key == keys::sensor.delay.assumed(sensor)) return {source.name, -1};
    }
  }
  return {};
}

}  // namespace

TunedClocks tune_clocks(const Study& study) {
  constexpr double most_steps = 50'000;
  TunedClocks tuned{study};
  const Description& description = study.model().info.description;
  std::vector<Varied> clocks;
  for (const Varied& key : study.varied(keys::tune))
    (study.replays() && !shifted_by(key.id, description).first.empty() ? clocks : tuned.others)
        .push_back(key);
  if (!study.replays() || !study.arrays().empty() || (clocks.empty() && !tuned.others.empty()))
    return tuned;

  const auto search = [&](const auto& with) {
    Warnings unheard;
    const Study own = tuned.study.copy();
    const Plan plan = make_plan(own, unheard);
    const std::vector<Backend> cpus = cpu_backends(*plan.model);
    const Backend backend =
        cpus.empty() ? reference_backend() : with_kernels(cpus[0], plan, plan.precision);
    const double share =
        std::min(1 - own[keys::tune.holdout],
                 most_steps / plan.timeline.steps / (plan.description.maps() ? 10 : 1));
    return with(LogReplays(own, plan, std::max(share, 0.01) * to_seconds(plan.scenario.duration),
                           {backend, usable_cores()}),
                plan);
  };
  const auto value_of_key = [&](const AnyKey& key) {
    return study.has(key) ? study.find(key)->value.numbers[0] : 0;
  };
  const auto set = [&](const AnyKey& key, double value) {
    tuned.keys.push_back({key.name(), value_of_key(key), value});
    tuned.study.set_written(key, Written::of_numbers({value}));
  };
  if (clocks.empty()) {
    const auto shift = search([&](const LogReplays& replays, const Plan& plan) {
      return likeliest_shift(replays, tables_to_shift(study, plan), rivals_of_a_shift(study, plan));
    });
    if (shift && shift->cost < shift->cost_without / 2) set(shift->key(), shift->offset_in(study));
  }
  for (const Varied& key : clocks) {
    if (!key.listed.empty())
      refuse("{}: tune.vary: {}: found a list; expected from and to", key.origin, key.name);
    // The search starts from the middle, where the table's rows are likeliest to be in the replay.
    const double middle = (key.from + key.to) / 2;
    tuned.study.set_written(key.id, Written::of_numbers({middle}));
    const auto shifted = shifted_by(key.id, description);
    const TimeShift shift = search([&](const LogReplays& replays, const Plan& /*plan*/) {
      return best_shift_between(replays, shifted.first, key.from - middle, key.to - middle);
    });
    set(key.id, std::round((middle + shifted.second * shift.seconds) * 1e4) / 1e4);
  }
  return tuned;
}

}  // namespace kfleet
