#pragma once

// Consistency block by block, sensor by sensor and state by state.

#include <array>

#include "host/analysis/statistics/consistency.hpp"
#include "host/analysis/statistics/sensor_rows.hpp"
#include "host/engine/run/launcher.hpp"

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

struct StateDepth {
  double mean_error;
  std::optional<Interval> interval;
  std::array<double, 3> coverage;  ///< The share of errors within 1, 2 and 3 σ
};

struct Depth {
  std::vector<PartConsistency> blocks;
  std::vector<PartConsistency> sensors;
  std::vector<std::optional<StateDepth>> states;  ///< By state
};

class DepthTally {
 public:
  explicit DepthTally(const Plan& plan);

  /// `parameters` are those of the run, which must not have failed.
  void add(const Batch& batch, std::uint32_t run, const double* parameters);
  void keep(Archive& archive);

  /// A single run, and the runs of a replay, take their intervals from stretches of time: those of
  /// the states from `steps`, and those of the sensors from a run's record, if there is one.
  Depth summarize(const Steps& steps, const double* record) const;

 private:
  struct Ratios {
    std::vector<Ratio> blocks;
    std::vector<Ratio> sensors;
    std::vector<Ratio> errors;
  };

  void add_sensors(const Batch& batch, std::uint32_t run, const double* parameters,
                   std::vector<Ratio>& ratios) const;
  std::vector<Ratio> sensors_between_stretches(const double* record) const;
  std::optional<StateDepth> of_state(int state, const Steps& steps,
                                     const std::optional<Persistence>& persistence) const;

  const Plan& plan_;
  std::vector<StateGroup> groups_;
  std::vector<SensorRows> sensors_;
  double instants_ = 0;
  double runs_ = 0;
  Ratios ratios_;
  Numbers within_;
};

}  // namespace kfleet
