#pragma once

#include "host/analysis/budget/findings.hpp"

namespace kfleet {

/// The budget, the limits if the study has a requirement, and their checks by Monte-Carlo runs.
BudgetFindings find_budget(const Study& study, const Plan& plan, int threads, Warnings& warnings);

}  // namespace kfleet
