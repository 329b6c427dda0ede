#pragma once

#include "host/input/equations/graph.hpp"

namespace kfleet::equations {

/// Where the numbers of each kind of leaf are. Null stands for zeros.
struct Leaves {
  std::array<const double*, static_cast<int>(Leaf::count)> numbers{};

  Leaves with(Leaf kind, const double* first) const {
    Leaves more = *this;
    more.numbers[static_cast<int>(kind)] = first;
    return more;
  }
};

/// What some outputs need of a graph. The host runs it as it is, and a kernel is generated from it.
struct Program {
  Program() = default;
  explicit Program(const std::vector<Real>& wanted);

  bool uses(Leaf kind) const;
  std::vector<double> run(const Leaves& leaves) const;

  std::vector<Node> steps;
  std::vector<int> outputs;
};

}  // namespace kfleet::equations
