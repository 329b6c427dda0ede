#include "host/input/equations/tensor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace kfleet::equations {
namespace {

constexpr int most_cells = 128 * 128;

void require_small(std::size_t cells) {
  if (cells > most_cells)
    throw Mistake(fmt::format("this has {} numbers; expected at most {}", cells, most_cells));
}

[[noreturn]] void cannot(const char* verb, const Tensor& a, const char* joint, const Tensor& b,
                         const char* advice = "") {
  throw Mistake(
      fmt::format("cannot {} {} {} {}{}", verb, a.form.words(), joint, b.form.words(), advice));
}

Tensor quaternion_product(const Tensor& a, const Tensor& b) {
  return {Form::of_rotation(),
          {a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
           a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
           a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
           a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0]}};
}

/// 1 where it holds, and else 0.
Real compared(std::string_view sign, Real a, Real b) {
  const auto holds = [](Operation operation, Real left, Real right) {
    return apply(Operation::select, apply(operation, left, right), left.constant(1),
                 left.constant(0));
  };
  if (sign == "<" || sign == "<=")
    return holds(sign == "<" ? Operation::less : Operation::at_most, a, b);
  if (sign == ">" || sign == ">=")
    return holds(sign == ">" ? Operation::less : Operation::at_most, b, a);
  const Real equal = holds(Operation::at_most, a, b) * holds(Operation::at_most, b, a);
  return sign == "==" ? equal : 1 - equal;
}

/// Whether a product with it is worth a loop.
bool is_dense(const Tensor& matrix) {
  constexpr int least_columns = 8;
  constexpr int least_cells = 64;
  return matrix.form.columns >= least_columns && matrix.form.size() >= least_cells &&
         2 * std::ranges::count_if(matrix.cells, [](Real cell) { return cell.is(0); }) <=
             matrix.form.size();
}

/// (k A) x is k (A x), which leaves a matrix of parameters where it lies. Likewise −A and A / k.
std::optional<Tensor> product_without_factor(const Tensor& a, const Tensor& b) {
  Graph& graph = *a[0].graph;
  const Node first = graph[a[0].node];
  const bool is_product = first.operation == Operation::multiply;
  if (!is_product && first.operation != Operation::negate && first.operation != Operation::divide)
    return std::nullopt;
  for (int side = is_product ? 0 : 1; side < 2; ++side) {
    const int factor = first.operands[side];
    Tensor inner{a.form};
    for (const Real cell : a.cells) {
      const auto [left, right, none] = graph[cell.node].operands;
      if (graph[cell.node].operation == first.operation &&
          (right == factor || (is_product && left == factor)))
        inner.cells.push_back({&graph, right == factor ? left : right});
    }
    if (inner.cells.size() < a.cells.size()) continue;
    Tensor product = inner * b;
    for (Real& cell : product.cells) cell = apply(first.operation, cell, {&graph, factor});
    return product;
  }
  return std::nullopt;
}

void require_rotation(const Tensor& rotation) {
  if (!rotation.form.is_rotation())
    throw Mistake(fmt::format("found {} first; expected a rotation", rotation.form.words()));
}

}  // namespace

std::string Form::words() const {
  if (is_rotation()) return "a rotation";
  if (kind == Kind::matrix) return fmt::format("a {}×{} matrix", rows, columns);
  return rows == 1 ? "a number" : fmt::format("a vector of {}", rows);
}

Tensor Tensor::of_leaves(Graph& graph, Leaf kind, int first, const Form& form) {
  Tensor tensor{form};
  for (int i = 0; i < form.size(); ++i) tensor.cells.push_back(graph.leaf(kind, first + i));
  return tensor;
}

Real Tensor::number(const std::string& role) const {
  if (cells.size() != 1)
    throw Mistake(fmt::format("found {} as {}; expected a number", form.words(), role));
  return cells[0];
}

const std::vector<Real>& Tensor::vector(const std::string& role, int size) const {
  if (form.is_rotation() || form.columns != 1 || (size > 0 && form.rows != size))
    throw Mistake(fmt::format("found {} as {}; expected {}", form.words(), role,
                              size > 0 ? Form::of_size(size).words() : "a vector"));
  return cells;
}

Tensor operator+(const Tensor& a, const Tensor& b) {
  if (a.form.is_rotation() || b.form.is_rotation())
    cannot("add", a, "and", b, "; turned(rotation, vector) turns one");
  if (!a.form.fits(b.form)) cannot("add or subtract", a, "and", b);
  Tensor sum = a;
  for (int i = 0; i < a.form.size(); ++i) sum.cells[i] = a[i] + b[i];
  return sum;
}

Tensor operator*(Real factor, const Tensor& a) {
  if (a.form.is_rotation())
    throw Mistake("a rotation cannot be scaled or negated; transpose(rotation) is its inverse");
  Tensor product = a;
  for (Real& cell : product.cells) cell = factor * cell;
  return product;
}

Tensor operator*(const Tensor& a, const Tensor& b) {
  if (a.cells.size() == 1) return a[0] * b;
  if (b.cells.size() == 1) return b[0] * a;
  if (a.form.is_rotation() && b.form.is_rotation()) return quaternion_product(a, b);
  if (a.form.is_rotation() && b.form.fits(Form::of_size(3))) return to_world(a, b);
  if (a.form.columns != b.form.rows || a.form.is_rotation() || b.form.is_rotation()) {
    const bool are_vectors = a.form.kind == Form::Kind::vector && b.form.kind == Form::Kind::vector;
    cannot("multiply", a, "by", b, are_vectors ? "; use dot(a, b), or a * transpose(b)" : "");
  }
  require_small(std::size_t{1} * a.form.rows * b.form.columns);
  Tensor product{b.form.columns == 1 ? Form::of_size(a.form.rows)
                                     : Form{Form::Kind::matrix, a.form.rows, b.form.columns}};
  if (is_dense(a)) {
    if (auto scaled = product_without_factor(a, b)) return *scaled;
    Graph& graph = *a[0].graph;
    const Real matrix = graph.list(a.cells);
    const Tensor columns = transposed(b);
    product.cells.resize(product.form.size());
    for (int j = 0; j < b.form.columns; ++j) {
      const Real column = graph.list(element_of(columns, Tensor::of(graph.constant(j))).cells);
      for (int i = 0; i < a.form.rows; ++i)
        product.cells[i * b.form.columns + j] = graph.dot(matrix, i, column);
    }
    return product;
  }
  for (int i = 0; i < a.form.rows; ++i) {
    for (int j = 0; j < b.form.columns; ++j) {
      Real& sum = product.cells.emplace_back(a[0].constant(0));
      for (int k = 0; k < a.form.columns; ++k)
        sum = sum + a[i * a.form.columns + k] * b[k * b.form.columns + j];
    }
  }
  return product;
}

Real raised(Real base, Real exponent) {
  constexpr double most_multiplied = 16;
  if (exponent.is(0.5)) return apply(Operation::sqrt, base);
  if (!exponent.is_constant() || exponent.value() != std::round(exponent.value()) ||
      std::abs(exponent.value()) > most_multiplied)
    return apply(Operation::pow, base, exponent);
  Real power = base.constant(1);
  for (int rest = static_cast<int>(std::abs(exponent.value())); rest > 0;
       rest /= 2, base = base * base) {
    if (rest % 2 == 1) power = power * base;
  }
  return exponent.value() < 0 ? 1 / power : power;
}

Tensor binary(std::string_view sign, const Tensor& a, const Tensor& b) {
  if (sign == "+") return a + b;
  if (sign == "-") return a + (b.form.is_rotation() ? b : b[0].constant(-1) * b);
  if (sign == "*") return a * b;
  if (sign == "/") {
    if (b.cells.size() != 1 || a.form.is_rotation()) cannot("divide", a, "by", b);
    if (b[0].is(0)) throw Mistake("this divides by zero");
    Tensor quotient = a;
    for (Real& cell : quotient.cells) cell = cell / b[0];
    return quotient;
  }
  if (sign == "^" || sign == "**")
    return Tensor::of(raised(a.number("a base"), b.number("an exponent")));
  return Tensor::of(
      compared(sign, a.number("a side of a comparison"), b.number("a side of a comparison")));
}

Tensor transposed(const Tensor& a) {
  if (a.form.is_rotation()) return {a.form, {a[0], -a[1], -a[2], -a[3]}};
  Tensor turned_over{{Form::Kind::matrix, a.form.columns, a.form.rows}};
  for (int i = 0; i < a.form.size(); ++i)
    turned_over.cells.push_back(a[i % a.form.rows * a.form.columns + i / a.form.rows]);
  return turned_over;
}

Real dot(const std::vector<Real>& a, const std::vector<Real>& b) {
  Real sum = a[0] * b[0];
  for (std::size_t i = 1; i < a.size(); ++i) sum = sum + a[i] * b[i];
  return sum;
}

Tensor cross(const Tensor& a, const Tensor& b) {
  a.vector("a factor of cross", 3);
  b.vector("a factor of cross", 3);
  return Tensor::of(
      {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]});
}

Tensor list_of(std::span<const Tensor> items) {
  const Form first = items[0].form;
  require_small(items.size() * first.size());
  Tensor list{{first.kind == Form::Kind::number ? Form::Kind::vector : Form::Kind::matrix,
               static_cast<int>(items.size()), first.rows}};
  for (const Tensor& item : items) {
    if (!item.form.fits(first) || first.columns != 1 || first.is_rotation())
      cannot("list", items[0], "and", item, "; expected numbers, or rows of one length");
    list.cells.insert(list.cells.end(), item.cells.begin(), item.cells.end());
  }
  return list;
}

Tensor element_of(const Tensor& whole, const Tensor& index) {
  const Real place = index.number("an index");
  if (whole.form.is_rotation())
    throw Mistake("a rotation has no elements; use to_world(rotation, vector) or to_body");
  if (!place.is_constant() || place.value() != std::round(place.value()))
    throw Mistake("expected a fixed whole number as an index; lookup(x, xs, ys) reads a table");
  if (place.value() < 0 || place.value() >= whole.form.rows)
    throw Mistake(fmt::format("found the index {} of {}; expected 0 to {}", place.value(),
                              whole.form.words(), whole.form.rows - 1));
  const auto row =
      whole.cells.begin() + static_cast<std::ptrdiff_t>(place.value()) * whole.form.columns;
  return Tensor::of(std::vector(row, row + whole.form.columns));
}

Tensor to_world(const Tensor& rotation, const Tensor& vector) {
  require_rotation(rotation);
  vector.vector("what a rotation turns", 3);
  const Tensor axis = Tensor::of({rotation[1], rotation[2], rotation[3]});
  const Tensor twice = rotation[0].constant(2) * cross(axis, vector);
  return vector + rotation[0] * twice + cross(axis, twice);
}

Tensor turned(const Tensor& rotation, const Tensor& turn) {
  require_rotation(rotation);
  const Real square = dot(turn.vector("a turn", 3), turn.cells);
  const Real angle = apply(Operation::sqrt, square);
  // The series have a derivative at zero, where the root has none.
  const Real small = square.constant(0.01);
  const Real w =
      if_less(square, small, 1 + square * (-1.0 / 8 + square * (1.0 / 384 + -1.0 / 46080 * square)),
              apply(Operation::cos, 0.5 * angle));
  const Real by = if_less(
      square, small, 0.5 + square * (-1.0 / 48 + square * (1.0 / 3840 + -1.0 / 645120 * square)),
      apply(Operation::sin, 0.5 * angle) / angle);
  return quaternion_product(rotation,
                            {Form::of_rotation(), {w, by * turn[0], by * turn[1], by * turn[2]}});
}

}  // namespace kfleet::equations
