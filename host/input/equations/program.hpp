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
  /// Names the line and the operation from which an output is not finite. Empty if all are, or if
  /// a leaf already is not.
  std::string why_not_finite(const Leaves& leaves) const;

  std::vector<Node> steps;
  std::vector<int> outputs;

 private:
  /// The values of every step, until this thread's next run.
  const double* values_for(const Leaves& leaves) const;

  std::size_t listed_ = 0;  ///< The items of all its lists
};

}  // namespace kfleet::equations
