#include "host/studies/causes/rivals.hpp"

#include <algorithm>

#include "host/input/study/file_keys.hpp"
#include "host/support/angles.hpp"

namespace kfleet {
namespace {

/// In degrees, with the last of them as given.
std::string toml_of(Numbers angles, double last) {
  angles.back() = last;
  std::vector<std::string> texts;
  for (const double angle : angles)
    texts.push_back(fmt::format(R"("{:.4g} deg")", angle * 180 / pi));
  return texts.size() == 1 ? texts[0] : fmt::format("[{}]", fmt::join(texts, ", "));
}

/// `turn` is a heading, three angles or a quaternion.
void add_quarters(const AnyKey& key, const Numbers& turn, std::vector<LogChange>& changes,
                  const std::string& turned = "") {
  for (const double yaw : {pi / 2, -pi / 2, pi}) {
    if (turn.size() < 4) {
      changes.push_back({.key = key,
                         .value = toml_of(turn, std::remainder(turn.back() + yaw, 2 * pi)),
                         .turned = turned,
                         .yaw = yaw});
      continue;
    }
    const Eigen::Quaterniond q =
        from_roll_pitch_yaw({0, 0, yaw}) * Eigen::Quaterniond(turn[0], turn[1], turn[2], turn[3]);
    changes.push_back(
        {key, fmt::format("[{:.6f}, {:.6f}, {:.6f}, {:.6f}]", q.w(), q.x(), q.y(), q.z())});
  }
}

}  // namespace

std::vector<LogChange> turns_to_try(const Study& study, const Plan& plan) {
  std::vector<LogChange> changes;
  const StateBlock* const attitude = plan.description.block(Role::attitude);
  if (attitude == nullptr || !study.arrays().empty()) return changes;
  const Study own = study.copy();
  const NumbersKey start = keys::state.initial_estimate.of(*attitude);
  if (const auto turn = own.get(start)) add_quarters(start, *turn, changes);
  const NumbersKey sigma = keys::state.initial_sigma.assumed(*attitude);
  changes.push_back({sigma, toml_of(own[sigma], pi)});
  for (std::size_t s = 0; s < plan.description.sources.size(); ++s) {
    const Source& source = plan.description.sources[s];
    const NumbersKey key = keys::file.mounting.of(log_table(source.name));
    const bool has_axes = std::ranges::any_of(
        groups_of_readings(source),
        [](const ColumnGroup& group) { return group.is_in_body() && group.columns.size() == 3; });
    if (has_axes && source.use != SourceUse::off && !plan.scenario.readings[s].simulated)
      add_quarters(key, own.get(key).value_or(Numbers(3)), changes, source.name);
  }
  return changes;
}

std::vector<LogChange> rivals_of_a_shift(const Study& study, const Plan& plan) {
  std::vector<LogChange> rivals = turns_to_try(study, plan);
  const Study own = study.copy();
  std::vector<AnyKey> keys;
  for (const Sensor& sensor : plan.description.sources[0].sensors)
    keys.push_back(assumed_noise_of(own, sensor).key);
  for (const StateBlock& block : plan.description.core)
    keys.push_back(keys::state.process_noise.assumed(block));
  for (const AnyKey& key : keys) {
    Numbers noise = own.has(key) ? own.value(key).numbers : Numbers(1);
    for (int times = 0; times < 2 && std::ranges::max(noise) > 0; ++times) {
      for (double& each : noise) each *= 6;
      rivals.push_back({key, Written::of_numbers(noise).toml()});
    }
  }
  return rivals;
}

}  // namespace kfleet
