#include "host/input/equations/program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/input/equations/syntax.hpp"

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

const double* Program::values_for(const Leaves& leaves) const {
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
  return values;
}

std::string Program::why_not_finite(const Leaves& leaves) const {
  const double* const values = values_for(leaves);
  const auto is_broken = [&](int step) { return !std::isfinite(values[step]); };
  const auto output = std::ranges::find_if(outputs, is_broken);
  if (output == outputs.end()) return "";
  int first = *output;
  for (int earlier = first; earlier >= 0;) {
    const Node& step = steps[first = std::exchange(earlier, -1)];
    const auto follow = [&](int operand) { earlier = is_broken(operand) ? operand : earlier; };
    if (step.operation == Operation::select) {
      follow(step.operands[values[step.operands[0]] != 0 ? 1 : 2]);
      continue;
    }
    step.for_each_operand([&](int operand) {
      follow(operand);
      for (const int item : steps[operand].items) follow(item);
    });
  }
  const Node& step = steps[first];
  if (step.operation == Operation::leaf || step.origin.equations == nullptr) return "";
  const double a = values[step.operands[0]];
  const double b = values[step.operands[1]];
  const std::string what =
      step.origin.is_derivative ? "has a derivative that is not finite, as sqrt has at 0"
      : step.operation == Operation::divide && b == 0 ? "divides by 0"
      : step.operation == Operation::sqrt             ? fmt::format("takes the root of {:.3g}", a)
      : step.operation == Operation::log ? fmt::format("takes the logarithm of {:.3g}", a)
      : step.operation == Operation::pow ? fmt::format("raises {:.3g} to the power {:.3g}", a, b)
                                         : "overflows";
  return fmt::format("{}, {}", step.origin.equations->line_at(step.origin.at), what);
}

std::vector<double> Program::run(const Leaves& leaves) const {
  const double* const values = values_for(leaves);
  std::vector<double> results(outputs.size());
  std::ranges::transform(outputs, results.begin(), [&](int output) { return values[output]; });
  return results;
}

}  // namespace kfleet::equations
