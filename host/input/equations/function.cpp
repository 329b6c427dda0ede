#include "host/input/equations/function.hpp"

namespace kfleet::equations {
namespace {

std::vector<Real> cells_of(const std::vector<Tensor>& blocks) {
  std::vector<Real> cells;
  for (const Tensor& block : blocks)
    cells.insert(cells.end(), block.cells.begin(), block.cells.end());
  return cells;
}

/// From how each stored number moves to how each degree of freedom does.
std::vector<Real> by_degree_of_freedom(const std::vector<Tensor>& blocks,
                                       const std::vector<Real>& moved) {
  std::vector<Tensor> changes;
  auto next = moved.begin();
  for (const Tensor& block : blocks) {
    Tensor& change = changes.emplace_back(Tensor{block.form, {next, next + block.form.size()}});
    next += block.form.size();
    if (!block.form.is_rotation()) continue;
    const Tensor half = change * transposed(block);
    change.cells = {2 * half[1], 2 * half[2], 2 * half[3]};
  }
  return cells_of(changes);
}

}  // namespace

void add_directions(Leaf kind, int first, const Tensor& point, std::vector<Direction>& all) {
  const int dof = point.form.is_rotation() ? 3 : point.form.size();
  for (int axis = 0; axis < dof; ++axis) {
    Direction& direction = all.emplace_back(Direction{kind, first + axis});
    if (!point.form.is_rotation()) {
      direction.leaves[point[axis].node] = point[0].constant(1);
      continue;
    }
    Tensor half{point.form, std::vector(4, point[0].constant(0))};
    half.cells[1 + axis] = point[0].constant(0.5);
    const Tensor moved = half * point;
    for (int i = 0; i < 4; ++i) direction.leaves[point[i].node] = moved[i];
  }
}

Function function_of(const std::vector<Tensor>& blocks, const std::vector<Direction>& directions) {
  const std::vector<Real> values = cells_of(blocks);
  Graph& graph = *values[0].graph;
  const std::vector<int> nodes = graph.behind(values);
  Function function{Program(values)};
  std::vector<Real> outputs = values;
  for (const Direction& direction : directions) {
    const std::vector<Real> partials =
        by_degree_of_freedom(blocks, graph.partials(values, nodes, direction.leaves));
    for (int row = 0; row < std::ssize(partials); ++row) {
      if (partials[row].is(0)) continue;
      function.partials.push_back({row, direction.kind, direction.index});
      outputs.push_back(partials[row]);
    }
  }
  function.with_partials = Program(outputs);
  return function;
}

Program tangent_of(const std::vector<Tensor>& blocks, const std::vector<Direction>& directions,
                   int states) {
  const std::vector<Real> values = cells_of(blocks);
  Graph& graph = *values[0].graph;
  std::map<int, Real> leaves;
  for (const Direction& direction : directions) {
    const Real change =
        graph.leaf(Leaf::change, direction.index + (direction.kind == Leaf::state ? 0 : states));
    for (const auto& [leaf, partial] : direction.leaves) {
      Real& sum = leaves.try_emplace(leaf, graph.constant(0)).first->second;
      sum = sum + partial * change;
    }
  }
  return Program(
      by_degree_of_freedom(blocks, graph.partials(values, graph.behind(values), leaves)));
}

}  // namespace kfleet::equations
