#pragma once

#include "host/analysis/diagnosis/analysis.hpp"

namespace kfleet {

/// A few sentences on which state is wrong, from when, and why; the gravest first.
std::vector<std::string> diagnose(const Plan& plan, const Steps& steps, const Summary& summary,
                                  const Analysis& analysis);

/// What cannot be observed, in one sentence or none.
std::vector<std::string> diagnose(const Observability& observability);

}  // namespace kfleet
