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
  if (is_new) nodes_.push_back(node);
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

Real Graph::apply(Operation operation, Real a, Real b, Real c) {
  constexpr std::size_t most_nodes = 200'000;
  constexpr std::size_t most_work = 10'000'000;
  if (nodes_.size() > most_nodes || ++work_ > most_work) {
    throw Mistake(
        "with their derivatives the equations take over 200,000 operations, too many to compile. "
        "Write the zeros of "
        "large matrices out, or give a dense linear system as next(x) = F * x");
  }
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
    for (const int operand : nodes_[node].operands) {
      if (operand >= 0) needed[operand] = true;
    }
  }
  std::ranges::reverse(found);
  return found;
}

Real Graph::slope_of(int node, const std::vector<Real>& slopes) {
  const Operation operation = nodes_[node].operation;
  const std::array operands = nodes_[node].operands;
  const Real value{this, node};
  const Real a{this, operands[0]};
  const Real b{this, operands[1]};
  const Real zero = constant(0);
  const Real da = slopes[a.node];
  const Real db = b.node < 0 ? zero : slopes[b.node];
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
      // A constant x⁰ or 0ᵖ has no slope, though the formulas give 0 × ∞.
      const auto unless_zero = [&](Real x, Real slope) {
        return if_less(zero, apply(abs, x), slope, zero);
      };
      return da * unless_zero(b, b * apply(pow, a, -1 + b)) +
             db * unless_zero(value, value * apply(log, a));
    }
    case atan2:
      return (b * da - a * db) * (1 / (negligible_square + (a * a + b * b)));
    case select:
      return apply(select, a, db, slopes[operands[2]]);
    default:
      return zero;
  }
}

std::vector<Real> Graph::slopes(const std::vector<Real>& outputs, const std::vector<int>& nodes,
                                const std::map<int, Real>& of_leaves) {
  const Real zero = constant(0);
  std::vector<Real> all(nodes_.size(), zero);
  for (const auto& [leaf, slope] : of_leaves) all[leaf] = slope;
  const auto moves = [&](int operand) { return operand >= 0 && all[operand] != zero; };
  for (const int node : nodes) {
    if (std::ranges::any_of(nodes_[node].operands, moves)) all[node] = slope_of(node, all);
  }
  std::vector<Real> found;
  found.reserve(outputs.size());
  for (const Real output : outputs) found.push_back(all[output.node]);
  return found;
}

}  // namespace kfleet::equations
