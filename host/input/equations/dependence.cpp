#include "host/input/equations/dependence.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace kfleet::equations {

std::vector<std::string> unmeasured_in(const System& system) {
  std::set<int> seen;
  for (const Function& prediction : system.filter.predictions) {
    for (const Function::Partial& partial : prediction.partials) {
      if (partial.by == Leaf::state) seen.insert(partial.index);
    }
  }
  for (std::size_t before = 0; std::exchange(before, seen.size()) < seen.size();) {
    for (const Function::Partial& partial : system.filter.step.partials) {
      if (partial.by == Leaf::state && seen.contains(partial.row)) seen.insert(partial.index);
    }
  }
  std::vector<std::string> names;
  for (const StateBlock& block : system.description.core) {
    if (block.held_input < 0 &&
        seen.lower_bound(block.first_state) == seen.lower_bound(block.first_state + block.dof))
      names.push_back(block.name);
  }
  return names;
}

std::vector<std::string> measured_inputs_in(const System& system) {
  const Description& description = system.description;
  std::vector<std::string> names;
  for (const Sensor& input : description.sources[0].sensors) {
    const auto held = std::ranges::find(description.core, input.index, &StateBlock::held_input);
    const bool is_held = held != description.core.end();
    const int first = is_held ? held->first_stored : input.first_reading;
    const auto is_its_leaf = [&](const Node& node) {
      return node.leaf == (is_held ? Leaf::state : Leaf::input) && node.index >= first &&
             node.index < first + input.size;
    };
    if (std::ranges::any_of(system.filter.predictions, [&](const Function& prediction) {
          return std::ranges::any_of(prediction.values.steps, is_its_leaf);
        }))
      names.push_back(input.name);
  }
  return names;
}

}  // namespace kfleet::equations
