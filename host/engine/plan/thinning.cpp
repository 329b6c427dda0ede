#include "host/engine/plan/thinning.hpp"

#include <numeric>

namespace kfleet {

std::vector<int> slots_of_the_step(const Description& description) {
  const int dof = description.layout.dof;
  std::vector<int> slots(dof + description.sources[0].dof);
  std::iota(slots.begin(), slots.end(), 0);
  for (const Sensor& input : description.sources[0].sensors) {
    for (int axis = 0; axis < input.dof && input.has_bias_state(); ++axis)
      slots[dof + input.first_channel + axis] = description.core_dof + input.first_bias + axis;
  }
  return slots;
}

}  // namespace kfleet
