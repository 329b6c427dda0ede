#pragma once

#include <string>
#include <vector>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

struct Agreement {
  std::string what;
  double found;
  double allowed;
  std::string why_not_made;

  bool passed() const { return found <= allowed || !why_not_made.empty(); }
};

/// Along the plan's first run: derivatives against differences, and plus against minus.
std::vector<Agreement> check_functions(const Plan& plan);

/// Every back end that this machine has, in both precisions, against the reference.
std::vector<Agreement> check_backends(const Plan& plan, std::uint32_t runs, int threads);

}  // namespace kfleet
