#pragma once

// A model's `Larger` has more states, which cost nothing until a study asks for one of them.

#include "kernels/describe/registry.hpp"

namespace kfleet {

template <class Model>
concept HasLarger = !std::is_same_v<Model, typename Model::Larger>;

/// The blocks of states and of biases that `larger` alone has.
inline std::vector<std::string> extra_states(const Description& usual, const Description& larger) {
  std::vector<std::string> names;
  const std::vector<StateGroup> known = usual.groups();
  for (const StateGroup& group : larger.groups()) {
    if (std::ranges::count(known, group.name, &StateGroup::name) == 0 &&
        std::ranges::count(names, group.name) == 0)
      names.push_back(group.name);
  }
  return names;
}

inline void fix_state(const std::string& name, Description& description) {
  for (StateBlock& block : description.core) block.is_fixed = block.is_fixed || block.name == name;
  for (Source& source : description.sources) {
    for (Sensor& sensor : source.sensors)
      sensor.bias_ignored = sensor.bias_ignored || sensor.name + "_bias" == name;
  }
}

inline void add_larger(RegisteredModel larger, RegisteredModel& usual) {
  const std::vector<std::string> names =
      extra_states(usual.info.description, larger.info.description);
  const Key key =
      choices_key(extra_states_key, names, "What else it estimates; nothing unless given");
  usual.info.keys.push_back(key);
  larger.info.keys.push_back(key);
  larger.info.configure = [names, own = larger.info.configure](const Settings& study,
                                                               Description& description) {
    if (own) own(study, description);
    for (const std::string& name : names) {
      if (!study.has(extra_states_key) || !study.lists(extra_states_key, name))
        fix_state(name, description);
    }
  };
  usual.larger = std::make_shared<RegisteredModel>(std::move(larger));
}

}  // namespace kfleet
