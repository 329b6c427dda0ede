#pragma once

#include "host/engine/scenario/trajectory.hpp"
#include "host/input/logs/estimates_log.hpp"

namespace kfleet {

/// One run of a filter that ran elsewhere: its estimates at the times that its truth covers.
class ScoredRun {
 public:
  ScoredRun(const Study& study, const RunFiles& files, Warnings& warnings);

  const EstimatesLog& estimates() const { return estimates_; }
  /// The rows of its table. Among rows with one timestamp, the last counts.
  const std::vector<std::size_t>& rows() const { return rows_; }
  Nanoseconds time(std::size_t row) const { return estimates_.table().times[row]; }
  Numbers truth(std::size_t row) const;
  /// Estimated, and with a truth.
  const std::vector<bool>& is_scored() const { return is_scored_; }

 private:
  double seconds_at(std::size_t row) const { return to_seconds(time(row) - time(0)); }

  const Description& description_;
  EstimatesLog estimates_;
  std::unique_ptr<Trajectory> truth_;
  std::vector<std::size_t> rows_;
  std::vector<bool> is_scored_;
  std::vector<std::string> bias_names_;
};

}  // namespace kfleet
