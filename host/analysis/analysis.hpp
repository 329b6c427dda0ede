#pragma once

// Why a study came out as it did.

#include "host/analysis/convergence.hpp"
#include "host/observability/observability.hpp"
#include "host/run/execute.hpp"
#include "host/statistics/whiteness.hpp"

namespace kfleet {

struct Analysis {
  std::optional<Observability> observability;
  Depth depth;
  std::vector<Whiteness> whiteness;
  Numbers bound;                         ///< As cramer_rao_bound() gives it
  std::vector<Convergence> convergence;  ///< For each of the summary's states
  std::optional<bool> bias_determinant_shrinks;
  std::vector<std::string> diagnosis;
  Numbers record;  ///< Of the first run that did not fail, if one was followed
};

/// Follows the first `analysis.runs` runs again, unless `recorded` has their records.
Analysis analyse(const Plan& plan, const Execution& execution, const RunTally& tally,
                 const Steps& steps, const Summary& summary, Batch recorded, Warnings& warnings);

}  // namespace kfleet
