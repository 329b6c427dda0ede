#pragma once

#include <map>
#include <span>

#include "host/analysis/observability/directions.hpp"
#include "host/engine/run/backend.hpp"

namespace kfleet {

struct Observability {
  struct Instant {
    std::size_t epoch;
    int rank;  ///< Since the start
    int window_rank;
    int stripped_rank;
  };

  bool along_truth = true;  ///< Or along the first run's estimates
  int dimension = 0;
  int rank = 0;
  int frozen_rank = 0;  ///< The most common
  int controllability_rank = 0;
  Numbers singular_values;
  std::vector<Direction> unobservable;
  int landmarks = 0;              ///< The mapped ones that are part of it
  std::vector<int> frozen_ranks;  ///< By epoch
  std::vector<Instant> over_time;

  /// For each rank, how many runs had it along their own estimates.
  std::map<int, std::uint32_t> along_estimates;

  std::uint32_t runs_above(int least) const;
};

/// Along the truth, or with `record` along a run's estimates in place of one.
Observability observability_of(const Plan& plan, const double* record);

/// How many directions the filter of each record has not seen. If a `device` is given, the
/// products that chain the runs' segments go there in batches.
std::vector<int> unseen_along_estimates(const Plan& plan, std::span<const double* const> records,
                                        const Backend* device, int threads);

}  // namespace kfleet
