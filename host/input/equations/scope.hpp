#pragma once

// Gives equations their meaning: names are looked up, and sizes are checked.

#include <set>

#include "host/input/equations/syntax.hpp"
#include "host/input/equations/tensor.hpp"

namespace kfleet::equations {

/// The left sides that are no local names.
struct Targets {
  std::map<std::string, Form> forms;
  const char* noun;         ///< Such as "sensor"
  bool are_states = false;  ///< They then take ' or next(), and may be left out.
};

struct Outcome {
  Equation::Kind kind;
  Tensor value;  ///< A cell that no equation gives has no node.
};

/// The places of tables, which must rise, as the numbers of the parameters that they are.
using TablePlaces = std::set<std::vector<int>>;

struct Scope {
  Graph& graph;
  TablePlaces& tables;
  std::map<std::string, Tensor> names;
  std::map<std::string, std::string>
      withheld;  ///< Names that mean something elsewhere, and why not here

  /// Throws InputError, with the line and a caret.
  std::map<std::string, Outcome> evaluate(const Equations& equations, const Targets& targets) const;
};

}  // namespace kfleet::equations
