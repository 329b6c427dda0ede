#pragma once

// Why a study came out as it did.

#include "host/analysis/diagnosis/cause.hpp"
#include "host/analysis/diagnosis/convergence.hpp"
#include "host/analysis/observability/observability.hpp"
#include "host/analysis/statistics/whiteness.hpp"
#include "host/engine/run/execute.hpp"

namespace kfleet {

struct Analysis {
  std::optional<Observability> observability;
  bool learns_falsely = false;  ///< Spurious observability has made it overconfident.
  BlockStatistics per_block;
  std::vector<Whiteness> whiteness;
  Numbers bound;                         ///< As cramer_rao_bound() gives it
  std::vector<Convergence> convergence;  ///< For each of the summary's states
  std::optional<bool> bias_determinant_shrinks;
  Causes causes;
  std::vector<std::string> diagnosis;
  Numbers record;  ///< The record of the first run that did not fail, if one was followed
};

/// What the `analysis.runs` show, whose estimates are followed.
struct FollowedRuns {
  std::vector<Whiteness> whiteness;
  std::vector<int> unseen;  ///< How many directions each left so
  Numbers record;           ///< The record of the first that did not fail
};

/// What the analysis needs and the study's runs do not decide. What is missing, it works out.
struct Precomputed {
  Batch recorded;  ///< The first of the `analysis.runs`, with their records
  std::optional<FollowedRuns> followed;
  std::optional<Numbers> bound;
  std::optional<Observability> along_truth;
};

/// Calls `work`, which keeps a device busy, and meanwhile precomputes on other threads.
/// On a CPU, whose cores are all taken, it does none.
Precomputed precompute_beside(const Plan& plan, const Execution& execution, bool needs_records,
                              const std::function<void()>& work);

/// Fills in all but the causes and the diagnosis, and adds the whiteness to the summary's checks.
void analyse(const Plan& plan, const Execution& execution, const RunTally& tally,
             const Steps& steps, Precomputed done, Summary& summary, Analysis& analysis,
             Warnings& warnings);

/// What can be said of a filter that ran elsewhere, from its errors and covariances alone.
void analyse_errors(const Plan& plan, const RunTally& tally, const Steps& steps, Batch recorded,
                    const Summary& summary, Analysis& analysis);

/// Once the causes are known: the diagnosis, and the warning of spurious observability.
void conclude(const Plan& plan, const Steps& steps, const Summary& summary, Analysis& analysis,
              Warnings& warnings);

}  // namespace kfleet
