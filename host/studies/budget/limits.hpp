#pragma once

// How large each source may be, the others as they are, for the errors to meet a requirement.

#include "host/analysis/budget/findings.hpp"
#include "host/engine/run/schedule.hpp"

namespace kfleet {

/// Empty if the study has none.
std::vector<Requirement> requirements_of(const Study& study, const Budget& budget);

/// For each source that has a key.
std::vector<SourceLimit> limits_of(const Study& study, const Plan& plan,
                                   const BudgetFindings& found, int threads);

/// The study with a key's values times a factor. An assumption that follows the key does so still.
Study with_scaled(Study study, const AnyKey& key, double factor);

}  // namespace kfleet
