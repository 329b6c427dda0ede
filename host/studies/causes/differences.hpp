#pragma once

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// A way in which a simulation's filter differs from its truth model, and the key that ends it.
struct Difference {
  AnyKey key;
  Written value;
  std::string fault;  ///< In words, as the start of a sentence
  /// If not, it is a choice of the filter's, or an error that the filter expects. Changing one of
  /// those can hide a fault that lies elsewhere.
  bool is_mismatch = true;
};

std::vector<Difference> differences_in(const Study& study, const Plan& plan);

}  // namespace kfleet
