#include "host/input/equations/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace kfleet::equations {

using enum Operation;

double result_of(Operation operation, double a, double b, double c) {
  switch (operation) {
    case negate:
      return -a;
    case sqrt:
      return std::sqrt(a);
    case sin:
      return std::sin(a);
    case cos:
      return std::cos(a);
    case tan:
      return std::tan(a);
    case exp:
      return std::exp(a);
    case log:
      return std::log(a);
    case abs:
      return std::abs(a);
    case add:
      return a + b;
    case subtract:
      return a - b;
    case multiply:
      return a * b;
    case divide:
      return a / b;
    case pow:
      return std::pow(a, b);
    case atan2:
      return std::atan2(a, b);
    case less:
      return a < b ? 1 : 0;
    case at_most:
      return a <= b ? 1 : 0;
    default:
      return a != 0 ? b : c;
  }
}

bool Real::is_constant() const { return (*graph)[node].operation == Operation::constant; }
double Real::value() const { return (*graph)[node].value; }
Real Real::constant(double number) const { return graph->constant(number); }

Real Graph::constant(double value) {
  return add({.operation = Operation::constant, .value = value + 0});
}

Real Graph::leaf(Leaf kind, int index) {
  return add({.operation = Operation::leaf, .leaf = kind, .index = index});
}

Real Graph::add(const Node& node) {
  const auto [place, is_new] =
      known_.try_emplace({node.operation, node.operands, std::bit_cast<std::uint64_t>(node.value),
                          node.leaf, node.index},
                         static_cast<int>(nodes_.size()));
  if (is_new) nodes_.emplace_back(node).origin = origin;
  return {this, place->second};
}

Real Graph::simplified(Operation operation, Real a, Real b, Real c) {
  switch (operation) {
    case Operation::add:
      return a.is(0) ? b : b.is(0) ? a : Real();
    case subtract:
      return b.is(0) ? a : a.is(0) ? -b : Real();
    case multiply:
      if (a.is(0) || b.is(1)) return a;
      if (b.is(0) || a.is(1)) return b;
      return a.is(-1) ? -b : b.is(-1) ? -a : Real();
    case divide:
      return a.is(0) || b.is(1) ? a : Real();
    case negate:
      return nodes_[a.node].operation == negate ? Real{this, nodes_[a.node].operands[0]} : Real();
    case select:
      if (a.is_constant()) return a.is(0) ? c : b;
      return b == c ? b : Real();
    default:
      return {};
  }
}

void Graph::count_work() {
  constexpr std::size_t most_nodes = 200'000;
  constexpr std::size_t most_work = 10'000'000;
  if (nodes_.size() > most_nodes || ++work_ > most_work) {
    throw Mistake(
        "with their derivatives the equations take over 200,000 operations, too many to compile. "
        "Write a dense system with matrices, as x' = A * x");
  }
}

Real Graph::list(const std::vector<Real>& cells) {
  const int size = static_cast<int>(cells.size());
  const int first = nodes_[cells[0].node].index;
  std::vector<int> items;
  bool lie_in_order = true;
  for (const Real cell : cells) {
    const Node& node = nodes_[cell.node];
    lie_in_order =
        lie_in_order && node.leaf == Leaf::parameter && node.index == first + std::ssize(items);
    items.push_back(cell.node);
  }
  const auto [place, is_new] = lists_.try_emplace(items, static_cast<int>(nodes_.size()));
  if (is_new && lie_in_order) {
    nodes_.push_back(
        {.operation = Operation::list, .leaf = Leaf::parameter, .index = first, .size = size});
  } else if (is_new) {
    nodes_.push_back({.operation = Operation::list, .items = items, .size = size});
  }
  return {this, place->second};
}

Real Graph::item(Real list, int place) {
  const Node& node = nodes_[list.node];
  return node.items.empty() ? leaf(Leaf::parameter, node.index + place)
                            : Real{this, node.items[place]};
}

Real Graph::dot(Real matrix, int row, Real vector) {
  constexpr int most_written_terms = 2;
  count_work();
  const int columns = nodes_[vector.node].size;
  std::vector<int> terms;
  for (int k = 0; k < columns && std::ssize(terms) <= most_written_terms; ++k) {
    if (!item(vector, k).is(0)) terms.push_back(k);
  }
  if (std::ssize(terms) > most_written_terms)
    return add({.operation = Operation::product,
                .operands = {matrix.node, vector.node, -1},
                .index = row});
  Real sum = constant(0);
  for (const int k : terms) sum = sum + item(matrix, row * columns + k) * item(vector, k);
  return sum;
}

Real Graph::apply(Operation operation, Real a, Real b, Real c) {
  count_work();
  const auto is_known = [](Real x) { return x.node < 0 || x.is_constant(); };
  const auto value = [](Real x) { return x.node < 0 ? 0 : x.value(); };
  if (is_known(a) && is_known(b) && is_known(c))
    return constant(result_of(operation, value(a), value(b), value(c)));
  if (const Real simpler = simplified(operation, a, b, c); simpler.node >= 0) return simpler;
  if ((operation == Operation::add || operation == multiply) && a.node > b.node) std::swap(a, b);
  return add({operation, {a.node, b.node, c.node}});
}

std::vector<int> Graph::behind(const std::vector<Real>& outputs) const {
  std::vector<bool> needed(nodes_.size());
  for (const Real output : outputs) needed[output.node] = true;
  std::vector<int> found;
  for (int node = static_cast<int>(nodes_.size()) - 1; node >= 0; --node) {
    if (!needed[node]) continue;
    found.push_back(node);
    nodes_[node].for_each_operand([&](int operand) { needed[operand] = true; });
  }
  std::ranges::reverse(found);
  return found;
}

Real Graph::partial_of(int node, const std::vector<Real>& partials) {
  const Operation operation = nodes_[node].operation;
  if (operation == Operation::list) {
    std::vector<Real> moved;
    for (const int item : nodes_[node].items) moved.push_back(partials[item]);
    return list(moved);
  }
  const std::array operands = nodes_[node].operands;
  const Real value{this, node};
  const Real a{this, operands[0]};
  const Real b{this, operands[1]};
  const Real zero = constant(0);
  const Real da = partials[a.node];
  const Real db = b.node < 0 ? zero : partials[b.node];
  switch (operation) {
    case negate:
      return -da;
    case sqrt:
      return da * (0.5 / value);
    case sin:
      return da * apply(cos, a);
    case cos:
      return -(da * apply(sin, a));
    case tan:
      return da * (1 + value * value);
    case exp:
      return da * value;
    case log:
      return da * (1 / a);
    case abs:
      return if_less(a, zero, -da, da);
    case Operation::add:
      return da + db;
    case subtract:
      return da - db;
    case multiply:
      return da * b + a * db;
    case divide:
      return (da - value * db) * (1 / b);
    case pow: {
      // A constant x⁰ or 0ᵖ has no derivative, though the formulas give 0 × ∞.
      const auto unless_zero = [&](Real x, Real partial) {
        return if_less(zero, apply(abs, x), partial, zero);
      };
      return da * unless_zero(b, b * apply(pow, a, -1 + b)) +
             db * unless_zero(value, value * apply(log, a));
    }
    case atan2:
      return (b * da - a * db) * (1 / (negligible_square + (a * a + b * b)));
    case select:
      return apply(select, a, db, partials[operands[2]]);
    case Operation::product: {
      const int row = nodes_[node].index;
      const Real by_matrix = da == zero ? zero : dot(da, row, b);
      return by_matrix + (db == zero ? zero : dot(a, row, db));
    }
    default:
      return zero;
  }
}

std::vector<Real> Graph::partials(const std::vector<Real>& outputs, const std::vector<int>& nodes,
                                  const std::map<int, Real>& of_leaves) {
  const Real zero = constant(0);
  std::vector<Real> all(nodes_.size(), zero);
  for (const auto& [leaf, partial] : of_leaves) all[leaf] = partial;
  for (const int node : nodes) {
    bool moves = false;
    nodes_[node].for_each_operand([&](int operand) { moves = moves || all[operand] != zero; });
    origin = {nodes_[node].origin.equations, nodes_[node].origin.at, true};
    if (moves) all[node] = partial_of(node, all);
  }
  origin = {};
  std::vector<Real> found;
  found.reserve(outputs.size());
  for (const Real output : outputs) found.push_back(all[output.node]);
  return found;
}

}  // namespace kfleet::equations
