#include "host/input/equations/statements.hpp"

#include <fmt/ranges.h>

#include <cmath>
#include <set>

namespace kfleet::equations {
namespace {

std::string expression_of(const Node& node, const LeafText& leaf_text) {
  using enum Operation;
  static const std::map<Operation, const char*> forms = {{negate, "-v{}"},
                                                         {sqrt, "sqrt(v{})"},
                                                         {sin, "sin(v{})"},
                                                         {cos, "cos(v{})"},
                                                         {tan, "tan(v{})"},
                                                         {exp, "exp(v{})"},
                                                         {log, "log(v{})"},
                                                         {abs, "abs(v{})"},
                                                         {add, "v{} + v{}"},
                                                         {subtract, "v{} - v{}"},
                                                         {multiply, "v{} * v{}"},
                                                         {divide, "v{} / v{}"},
                                                         {pow, "raised(v{}, v{})"},
                                                         {atan2, "atan2(v{}, v{})"},
                                                         {less, "v{} < v{}"},
                                                         {at_most, "v{} <= v{}"},
                                                         {select, "select(v{}, v{}, v{})"}};
  if (node.leaf == Leaf::parameter)
    return fmt::format("{}parameters.numbers[{}]", node.operation == list ? "&" : "", node.index);
  if (node.leaf == Leaf::change) return fmt::format("change[{}]", node.index);
  if (node.operation == leaf) return leaf_text(node);
  if (node.operation == Operation::product)
    return fmt::format("p{}_{}[{}]", node.operands[0], node.operands[1], node.index);
  if (node.operation != constant)
    return fmt::format(fmt::runtime(forms.at(node.operation)), node.operands[0], node.operands[1],
                       node.operands[2]);
  if (std::isnan(node.value)) return "constant<T>(NAN)";
  return fmt::format("constant<T>({})", std::isinf(node.value)
                                            ? (node.value < 0 ? "-HUGE_VAL" : "HUGE_VAL")
                                            : fmt::format("{:a}", node.value));
}

class StatementWriter {
 public:
  StatementWriter(const Program& program, const LeafText& leaf) : program_(program), leaf_(leaf) {}

  void add(int step) {
    const Node& node = program_.steps[step];
    if (!node.items.empty()) {
      text += fmt::format("const T v{}[] = {{v{}}};\n", step, fmt::join(node.items, ", v"));
      return;
    }
    const auto [matrix, vector, none] = node.operands;
    if (node.operation == Operation::product && products_.emplace(matrix, vector).second) {
      const int columns = program_.steps[vector].size;
      text += fmt::format("const auto p{0}_{1} = matrix_times<{2}, {3}, T>(v{0}, v{1});\n", matrix,
                          vector, program_.steps[matrix].size / columns, columns);
    }
    text += fmt::format("const auto v{} = {};\n", step, expression_of(node, leaf_));
  }

  std::string text;

 private:
  const Program& program_;
  const LeafText& leaf_;
  std::set<std::pair<int, int>> products_;
};

std::string returned_array(const std::vector<int>& steps) {
  return fmt::format("return Array<T, {}>{{{{{}{}}}}};\n", steps.size(), steps.empty() ? "" : "v",
                     fmt::join(steps, ", v"));
}

}  // namespace

std::string statements_of(const Program& program, const LeafText& leaf) {
  StatementWriter writer(program, leaf);
  for (int step = 0; step < std::ssize(program.steps); ++step) writer.add(step);
  return writer.text;
}

TangentBodies bodies_of_tangent(const Program& tangent, const LeafText& leaf) {
  const auto count = static_cast<int>(tangent.steps.size());
  std::vector<bool> moves(count);
  for (int step = 0; step < count; ++step) {
    moves[step] = tangent.steps[step].leaf == Leaf::change;
    tangent.steps[step].for_each_operand(
        [&](int operand) { moves[step] = moves[step] || moves[operand]; });
  }
  // A condition is no number, and the others are as quickly had again.
  const auto is_repeated = [&](int step) {
    const Node& node = tangent.steps[step];
    return moves[step] || node.operation == Operation::constant || node.leaf == Leaf::parameter ||
           node.operation == Operation::less || node.operation == Operation::at_most;
  };
  std::vector<bool> is_needed(count);
  for (const int output : tangent.outputs) is_needed[output] = true;
  for (int step = count - 1; step >= 0; --step) {
    if (is_needed[step] && is_repeated(step))
      tangent.steps[step].for_each_operand([&](int operand) { is_needed[operand] = true; });
  }

  StatementWriter at(tangent, leaf);
  StatementWriter times(tangent, leaf);
  std::vector<int> coefficients;
  for (int step = 0; step < count; ++step) {
    if (!moves[step]) at.add(step);
    if (!is_needed[step]) continue;
    const std::vector<int>& items = tangent.steps[step].items;
    if (is_repeated(step)) {
      times.add(step);
      continue;
    }
    times.text += fmt::format("const auto v{} = {}coefficients[{}];\n", step,
                              items.empty() ? "" : "&", coefficients.size());
    if (items.empty()) coefficients.push_back(step);
    coefficients.insert(coefficients.end(), items.begin(), items.end());
  }
  return {at.text + returned_array(coefficients), times.text + returned_array(tangent.outputs)};
}

}  // namespace kfleet::equations
