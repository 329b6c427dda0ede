#pragma once

#include <optional>

#include "host/analysis/statistics/run_tally.hpp"

namespace kfleet {

/// The runs' maps at their end. Counts are summed over the runs that finished.
struct MapSummary {
  struct Nees {
    double dof;
    double mean;
    Interval interval;
    Verdict verdict;
  };

  double landmarks = 0;  ///< In the mean map, without the known ones
  std::optional<double> rmse;
  std::optional<Nees> nees;
  std::optional<double> wrong_match_rate;  ///< These two take observations with identities.
  std::optional<double> false_landmark_rate;
  std::uint64_t added = 0;
  std::uint64_t deleted = 0;
  std::uint64_t turned_away = 0;
  std::uint64_t empty_scans = 0;
  std::uint64_t too_close = 0;
};

MapSummary summarize_maps(const Plan& plan, const RunTally& tally, Warnings& warnings);

}  // namespace kfleet
