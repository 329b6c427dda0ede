#pragma once

// One of a model's functions as programs, with its derivatives.

#include <optional>

#include "host/input/equations/program.hpp"
#include "host/input/equations/tensor.hpp"

namespace kfleet::equations {

struct Function {
  /// A derivative that is not zero. `by` is a state, an input, a reading or a landmark, and both
  /// indices count degrees of freedom.
  struct Partial {
    int row;
    Leaf by;
    int index;
  };

  Program values;
  Program with_partials;  ///< The values, and then the derivatives
  std::vector<Partial> partials;
  /// The Jacobian times Leaf::change, which has the states and then the other variables. A kernel
  /// takes this in place of the derivatives where they are too many to write out.
  std::optional<Program> tangent;
};

/// How each leaf moves with one degree of freedom.
struct Direction {
  Leaf kind;
  int index;
  std::map<int, Real> leaves;
};

/// One for each degree of freedom of a point. A rotation moves about the world's axes.
void add_directions(Leaf kind, int first, const Tensor& point, std::vector<Direction>& all);

Function function_of(const std::vector<Tensor>& blocks, const std::vector<Direction>& directions);

/// As Function::tangent, for so many states.
Program tangent_of(const std::vector<Tensor>& blocks, const std::vector<Direction>& directions,
                   int states);

}  // namespace kfleet::equations
