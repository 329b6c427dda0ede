#include "host/input/equations/program.hpp"

#include <algorithm>
#include <numeric>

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
    for (int& item : steps.back().items) item = place_of(item);
    listed_ += steps.back().items.size();
  }
  for (const Real output : wanted) outputs.push_back(place_of(output.node));
}

bool Program::uses(Leaf kind) const { return std::ranges::count(steps, kind, &Node::leaf) > 0; }

std::size_t Program::operations() const {
  std::size_t count = 0;
  for (const Node& step : steps) {
    if (step.operands[0] >= 0)
      count += step.operation == Operation::product ? steps[step.operands[1]].size : 1;
  }
  return count;
}

std::vector<double> Program::run(const Leaves& leaves) const {
  thread_local std::vector<double> memory;
  thread_local std::vector<const double*> lists;
  memory.resize(1 + steps.size() + listed_);
  lists.resize(steps.size());
  double* const values = memory.data() + 1;  // An absent operand is −1.
  double* listed = values + steps.size();
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const Node& step = steps[i];
    if (step.operation == Operation::constant) {
      values[i] = step.value;
    } else if (step.operation == Operation::leaf) {
      const double* const numbers = leaves.numbers[static_cast<int>(step.leaf)];
      values[i] = numbers == nullptr ? 0 : numbers[step.index];
    } else if (step.operation == Operation::list) {
      lists[i] =
          step.items.empty() ? leaves.numbers[static_cast<int>(step.leaf)] + step.index : listed;
      for (const int item : step.items) *listed++ = values[item];
    } else if (step.operation == Operation::product) {
      const std::ptrdiff_t columns = steps[step.operands[1]].size;
      const double* const row = lists[step.operands[0]] + step.index * columns;
      values[i] = std::transform_reduce(row, row + columns, lists[step.operands[1]], 0.0);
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
