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
class Program {
 public:
  Program() = default;
  explicit Program(const std::vector<Real>& wanted);

  bool uses(Leaf kind) const;
  /// A row of a product counts as its terms.
  std::size_t operations() const;
  std::vector<double> run(const Leaves& leaves) const;

  std::vector<Node> steps;
  std::vector<int> outputs;

 private:
  std::size_t listed_ = 0;  ///< The items of all its lists
};

}  // namespace kfleet::equations
