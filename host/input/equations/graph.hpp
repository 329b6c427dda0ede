#pragma once

// Arithmetic on single numbers, as a graph. Equal terms are one node and constants are folded,
// which is how a zero in a matrix comes to cost nothing.

#include <array>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <tuple>
#include <vector>

namespace kfleet::equations {

/// What is wrong with an expression. Whoever knows its place in the text adds that.
class Mistake : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Leaf { state, input, reading, landmark, parameter, dt, time, extra, change, count };

/// `less` and `at_most` give a condition, which only `select` takes. A `list` is a vector, or a
/// matrix row by row, and only `product` takes it: that is one row of a matrix times a vector. So a
/// dense product is a few nodes, and a loop in a kernel.
enum class Operation {
  constant,
  leaf,
  negate,
  sqrt,
  sin,
  cos,
  tan,
  exp,
  log,
  abs,
  add,
  subtract,
  multiply,
  divide,
  pow,
  atan2,
  less,
  at_most,
  select,
  list,
  product
};

class Equations;

/// The place in the text that a node was first made for.
struct Origin {
  const Equations* equations = nullptr;
  std::size_t at = 0;
  bool is_derivative = false;  ///< The derivative of what stands there
};

struct Node {
  Operation operation;
  std::array<int, 3> operands{-1, -1, -1};  ///< Earlier nodes
  double value = 0;                         ///< The value of a constant
  Leaf leaf = Leaf::count;
  int index = 0;  ///< The place of a leaf among its kind, or the row of a product
  /// The items of a list. One of parameters that lie in order has none, and starts at `index`.
  std::vector<int> items;
  int size = 0;
  Origin origin;

  template <class Body>
  void for_each_operand(const Body& body) const {
    for (const int operand : operands) {
      if (operand >= 0) body(operand);
    }
    for (const int item : items) body(item);
  }
};

double result_of(Operation operation, double a, double b, double c);

class Graph;

/// A node, with operators that add to its graph.
struct Real {
  Graph* graph = nullptr;
  int node = -1;

  bool is_constant() const;
  double value() const;
  bool is(double number) const { return is_constant() && value() == number; }
  Real constant(double number) const;
  bool operator==(const Real& other) const = default;
};

class Graph {
 public:
  Real constant(double value);
  Real leaf(Leaf kind, int index = 0);
  /// Throws Mistake if the graph grows too large to compile.
  Real apply(Operation operation, Real a, Real b = {}, Real c = {});

  Real list(const std::vector<Real>& cells);
  Real dot(Real matrix, int row, Real vector);

  const Node& operator[](int node) const { return nodes_[node]; }
  /// Those that the outputs depend on, in order.
  std::vector<int> behind(const std::vector<Real>& outputs) const;
  /// How the outputs change where some leaves change as given. `nodes` are those behind them.
  std::vector<Real> partials(const std::vector<Real>& outputs, const std::vector<int>& nodes,
                             const std::map<int, Real>& of_leaves);

  Origin origin;  ///< The origin of the nodes that are added

 private:
  Real add(const Node& node);
  Real item(Real list, int place);
  void count_work();
  Real simplified(Operation operation, Real a, Real b, Real c);
  Real partial_of(int node, const std::vector<Real>& partials);

  std::vector<Node> nodes_;
  std::map<std::tuple<Operation, std::array<int, 3>, std::uint64_t, Leaf, int>, int> known_;
  std::map<std::vector<int>, int> lists_;
  std::size_t work_ = 0;
};

inline Real apply(Operation operation, Real a, Real b = {}, Real c = {}) {
  return a.graph->apply(operation, a, b, c);
}
inline Real operator-(Real a) { return apply(Operation::negate, a); }
inline Real operator+(Real a, Real b) { return apply(Operation::add, a, b); }
inline Real operator-(Real a, Real b) { return apply(Operation::subtract, a, b); }
inline Real operator*(Real a, Real b) { return apply(Operation::multiply, a, b); }
inline Real operator/(Real a, Real b) { return apply(Operation::divide, a, b); }
inline Real operator+(double a, Real b) { return b.constant(a) + b; }
inline Real operator-(double a, Real b) { return b.constant(a) - b; }
inline Real operator*(double a, Real b) { return b.constant(a) * b; }
inline Real operator/(double a, Real b) { return b.constant(a) / b; }
inline Real if_less(Real a, Real b, Real yes, Real no) {
  return apply(Operation::select, apply(Operation::less, a, b), yes, no);
}

/// Under a root or a quotient, it keeps the derivative at zero length finite, in f32 too.
inline constexpr double negligible_square = 1e-36;

}  // namespace kfleet::equations
