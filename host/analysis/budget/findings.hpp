#pragma once

// All that `kfleet budget` finds.

#include "host/analysis/budget/budget.hpp"

namespace kfleet {

struct Requirement {
  std::size_t block;  ///< Among the budget's
  double most;
  double found = 0;
  bool is_by_runs = false;  ///< They disagree with the budget, and so decide.

  bool is_met() const { return found <= most; }
};

/// A block's RMSE over the run, in a small Monte-Carlo batch and in the budget.
struct BatchCheck {
  std::string block;
  double found;
  double expected;
  bool agrees;
  double chance = 0;     ///< The share by which `found` may be off
  double over_span = 0;  ///< The error of the runs, as budget.over says; infinite if one has failed
};

struct SourceLimit {
  enum class Outcome { found, none, any };

  std::size_t source;
  Outcome outcome;
  double factor = 0;        ///< On the study's values
  Numbers values;           ///< The values of its key
  bool is_by_runs = false;  ///< They disagreed with the budget there, and so were searched instead.
};

struct BudgetFindings {
  Budget budget;
  Span span = Span::run;
  std::vector<Requirement> requirements;
  std::vector<SourceLimit> limits;
  std::uint32_t checked_runs = 0;
  std::vector<BatchCheck> checks;
};

}  // namespace kfleet
