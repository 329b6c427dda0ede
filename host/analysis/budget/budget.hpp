#pragma once

// Linear covariance analysis: the true error of a filter as it is configured, split by source.

#include "host/analysis/budget/sources.hpp"

namespace kfleet {

/// Mean squares, at one instant or as a mean over the run.
struct BudgetInstant {
  double time = 0;
  Eigen::MatrixXd parts;    ///< A row for each source, and a column for each state
  Eigen::VectorXd assumed;  ///< By state
};

struct Budget {
  std::vector<ErrorSource> sources;
  std::vector<StateGroup> blocks;        ///< Those that have scored states
  std::vector<BudgetInstant> over_time;  ///< At some hundred epochs, and at the last
  BudgetInstant mean;
  std::vector<BudgetInstant> worst;  ///< For each block

  const BudgetInstant& over(Span span, std::size_t block) const {
    return span == Span::run ? mean : span == Span::end ? over_time.back() : worst[block];
  }
  /// By source, summed over the block's states.
  Eigen::VectorXd parts(Span span, std::size_t block) const {
    return over(span, block)
        .parts.middleCols(blocks[block].first_state, blocks[block].dof)
        .rowwise()
        .sum();
  }
  double error(Span span, std::size_t block) const { return std::sqrt(parts(span, block).sum()); }
  double assumed(Span span, std::size_t block) const {
    return std::sqrt(
        over(span, block).assumed.segment(blocks[block].first_state, blocks[block].dof).sum());
  }
};

/// `setup` is the plan's own, or that of a study on the same timeline. It must be a simulation.
/// Throws InputError for one that has no budget.
Budget budget_of(const Study& study, const Plan& plan, const FilterSetup& setup);

}  // namespace kfleet
