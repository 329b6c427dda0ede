#pragma once

// The values of an expression, and their algebra. Each function throws Mistake, with both sizes,
// for operands that do not fit.

#include <span>
#include <string>

#include "host/input/equations/graph.hpp"

namespace kfleet::equations {

struct Form {
  enum class Kind { number, vector, matrix, rotation };

  Kind kind = Kind::number;
  int rows = 1;
  int columns = 1;

  static Form of_size(int size) { return {size == 1 ? Kind::number : Kind::vector, size}; }
  static Form of_rotation() { return {Kind::rotation, 4}; }

  int size() const { return rows * columns; }
  bool is_rotation() const { return kind == Kind::rotation; }
  /// A column is a vector, and one cell is a number.
  bool fits(const Form& other) const {
    return rows == other.rows && columns == other.columns && is_rotation() == other.is_rotation();
  }
  std::string words() const;
};

struct Tensor {
  Form form;
  std::vector<Real> cells;  ///< Row by row; of a rotation, its quaternion with w first

  static Tensor of(Real number) { return {{}, {number}}; }
  static Tensor of(std::vector<Real> cells) {
    return {Form::of_size(static_cast<int>(cells.size())), std::move(cells)};
  }
  static Tensor of_leaves(Graph& graph, Leaf kind, int first, const Form& form);

  Real operator[](int i) const { return cells[i]; }
  /// `role` says what it is needed as.
  Real number(const std::string& role) const;
  /// A size of 0 takes any.
  const std::vector<Real>& vector(const std::string& role, int size = 0) const;
};

Tensor operator+(const Tensor& a, const Tensor& b);
Tensor operator*(const Tensor& a, const Tensor& b);
Tensor operator*(Real factor, const Tensor& a);
Tensor binary(std::string_view sign, const Tensor& a, const Tensor& b);
Tensor transposed(const Tensor& a);
Real dot(const std::vector<Real>& a, const std::vector<Real>& b);
Tensor cross(const Tensor& a, const Tensor& b);
Real raised(Real base, Real exponent);

/// Numbers give a vector, and vectors the rows of a matrix.
Tensor list_of(std::span<const Tensor> items);
Tensor element_of(const Tensor& whole, const Tensor& index);

/// Functions of a rotation and a vector of 3. `turned` takes a rotation vector about the body's
/// axes.
Tensor to_world(const Tensor& rotation, const Tensor& vector);
Tensor turned(const Tensor& rotation, const Tensor& turn);

}  // namespace kfleet::equations
