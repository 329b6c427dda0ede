#pragma once

// All that `kfleet budget` finds.

#include "host/analysis/budget/budget.hpp"

namespace kfleet {

struct Requirement {
  std::size_t block;  ///< Among the budget's
  double most;
};

/// A block's RMSE over the run, in a small Monte-Carlo batch and in the budget.
struct BatchCheck {
  std::string block;
  double found;
  double expected;
  bool agrees;
};

struct SourceLimit {
  enum class Outcome { found, none, any };

  std::size_t source;
  Outcome outcome;
  double factor = 0;                ///< On the study's values
  Numbers values;                   ///< Of its key
  std::optional<BatchCheck> doubt;  ///< If runs with that value disagree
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
