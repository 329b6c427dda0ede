#pragma once

// Consistency block by block, sensor by sensor and state by state.

#include <array>

#include "host/analysis/statistics/metrics.hpp"

namespace kfleet {

/// The mean NEES of a block of states, or the mean NIS of a sensor.
struct PartConsistency {
  std::string name;
  double dof;
  double expected;
  double mean = 0;
  std::optional<Interval> interval;
  Verdict verdict = Verdict::inconclusive;

  double ratio() const { return mean / expected; }
};

struct StateStatistics {
  double mean_error;
  std::optional<Interval> interval;
  std::array<double, 3> coverage;  ///< The share of errors within 1, 2 and 3 σ
};

struct BlockStatistics {
  std::vector<PartConsistency> blocks;
  std::vector<PartConsistency> sensors;
  std::vector<std::optional<StateStatistics>> states;  ///< By state
};

/// A single run, and the runs of a replay, take their intervals from time windows: those of
/// the states from `steps`, and those of the sensors from a run's record, if there is one.
BlockStatistics block_statistics_of(const Metrics& metrics, const Steps& steps,
                                    const double* record);

}  // namespace kfleet
