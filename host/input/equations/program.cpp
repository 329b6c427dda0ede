#include "host/input/equations/program.hpp"

#include <algorithm>

namespace kfleet::equations {

Program::Program(const std::vector<Real>& wanted) {
  if (wanted.empty()) return;
  const Graph& graph = *wanted[0].graph;
  const std::vector<int> nodes = graph.behind(wanted);
  const auto place_of = [&](int node) {
    return static_cast<int>(std::ranges::lower_bound(nodes, node) - nodes.begin());
  };
  for (const int node : nodes) {
    for (int& operand : steps.emplace_back(graph[node]).operands) {
      if (operand >= 0) operand = place_of(operand);
    }
  }
  for (const Real output : wanted) outputs.push_back(place_of(output.node));
}

bool Program::uses(Leaf kind) const { return std::ranges::count(steps, kind, &Node::leaf) > 0; }

std::vector<double> Program::run(const Leaves& leaves) const {
  thread_local std::vector<double> memory;
  memory.resize(steps.size() + 1);
  double* const values = memory.data() + 1;  // An absent operand is −1.
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const Node& step = steps[i];
    if (step.operation == Operation::constant) {
      values[i] = step.value;
    } else if (step.operation == Operation::leaf) {
      const double* const numbers = leaves.numbers[static_cast<int>(step.leaf)];
      values[i] = numbers == nullptr ? 0 : numbers[step.index];
    } else {
      values[i] = result_of(step.operation, values[step.operands[0]], values[step.operands[1]],
                            values[step.operands[2]]);
    }
  }
  std::vector<double> results(outputs.size());
  std::ranges::transform(outputs, results.begin(), [&](int output) { return values[output]; });
  return results;
}

}  // namespace kfleet::equations
