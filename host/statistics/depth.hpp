#pragma once

// Consistency block by block, sensor by sensor and state by state.

#include <array>

#include "host/run/launcher.hpp"
#include "host/statistics/verdict.hpp"

namespace kfleet {

/// Rows of a source's innovation that belong to one sensor.
struct SensorRows {
  std::string name;
  int source;
  int first_row;
  int first_channel;
  int rows;
};

/// Of the measurements in use. A source that mixes its sensors in its rows counts as one.
std::vector<SensorRows> sensor_rows(const Description& description);

/// The mean NEES of a block of states, or the mean NIS of a sensor.
struct PartConsistency {
  std::string name;
  double dof;
  double expected;
  double mean;
  std::optional<Interval> interval;
  Verdict verdict;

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

  /// A single run, and the runs of a replay, take intervals from blocks of time in this record.
  Depth summarize(const double* record) const;

 private:
  struct Ratios {
    std::vector<Ratio> blocks;
    std::vector<Ratio> sensors;
    std::vector<Ratio> errors;
  };

  Ratios empty_ratios() const;
  /// From one sample's sums, which `column` gives by run column.
  template <class Column>
  void add_sample(const Column& column, double instants, const double* parameters,
                  Ratios& ratios) const;
  Ratios between_times(const double* record) const;
  void add_recorded(const Event& event, const double* row, Numbers& sums) const;

  const Plan& plan_;
  std::vector<StateGroup> groups_;
  std::vector<SensorRows> sensors_;
  double instants_ = 0;
  double runs_ = 0;
  Ratios ratios_;
  Numbers within_;
};

}  // namespace kfleet
