#pragma once

// A program as C++. Step i is the constant `vi`, in the scalar `T`.

#include <functional>
#include <string>

#include "host/input/equations/program.hpp"

namespace kfleet::equations {

/// How a function's arguments give a leaf that is no parameter.
using LeafText = std::function<std::string(const Node&)>;

std::string statements_of(const Program& program, const LeafText& leaf);

/// A Function::tangent in two bodies, so that what does not depend on the change is worked out
/// once.
struct TangentBodies {
  std::string at;     ///< Returns an Array of coefficients.
  std::string times;  ///< Takes those as `coefficients`, with `change` and `parameters`.
};

TangentBodies bodies_of_tangent(const Program& tangent, const LeafText& leaf);

}  // namespace kfleet::equations
