#pragma once

// A budget is of first order, and knows of no gate. Where runs disagree with it, they decide.

#include "host/analysis/budget/findings.hpp"

namespace kfleet {

/// For each of the budget's blocks.
std::vector<BatchCheck> checked_by_runs(Plan plan, const Budget& budget, Span span,
                                        std::uint32_t runs, int threads);

/// Sets what was found of each, and whether by the runs. `checks` is empty if there were none.
void judge(std::vector<Requirement>& requirements, const Budget& budget, Span span,
           const std::vector<BatchCheck>& checks);

}  // namespace kfleet
