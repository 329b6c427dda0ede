#include "host/input/study/numerics.hpp"

#include <algorithm>

namespace kfleet {

std::vector<Substep> Numerics::substeps(double dt, int finer) const {
  static const double root = std::sqrt(6.0);
  static const std::vector<Substep> nodes_by_order[] = {{{1, 0, 1}},
                                                        {{1, 0.5, 0.5}},
                                                        {{1.0 / 3, 0, 0.75}, {1, 0, 0.25}},
                                                        {{(4 - root) / 10, 0, (16 - root) / 36},
                                                         {(4 + root) / 10, 0, (16 + root) / 36},
                                                         {1, 0, 1.0 / 9}}};
  const int panels = finer * static_cast<int>(panels_in(dt));
  std::vector<Substep> all;
  for (int panel = 0; panel < panels; ++panel) {
    for (const Substep& node : nodes_by_order[std::min(noise_order, 4) - 1])
      all.push_back(
          {(panel + node.end) / panels, node.noise_before / panels, node.noise_after / panels});
  }
  return all;
}

Numerics Numerics::with(const Numerics& other) const {
  Numerics both{std::max(noise_order, other.noise_order),
                std::min(longest_panel, other.longest_panel),
                held_inputs,
                is_factored || other.is_factored,
                std::max(error, other.error),
                variances_for_a_slow_truth.empty() ? other.variances_for_a_slow_truth
                                                   : variances_for_a_slow_truth};
  for (const std::string& input : other.held_inputs) {
    if (std::ranges::count(held_inputs, input) == 0) both.held_inputs.push_back(input);
  }
  return both;
}

}  // namespace kfleet
