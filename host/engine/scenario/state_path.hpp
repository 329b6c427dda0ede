#pragma once

// The truth of a user's model, which need not be that of a vehicle.

#include "host/engine/scenario/scenario.hpp"

namespace kfleet {

/// Whole states at some times, and the straight way between them.
class StatePath final : public Trajectory {
 public:
  /// Where the study's inputs lead without noise. Each run propagates its truth beside this one.
  StatePath(const Study& study, Nanoseconds duration, Warnings& warnings);
  /// As recorded.
  StatePath(const Study& study, Table table, Nanoseconds origin, Warnings& warnings);

  Kinematics at(double time) const override;
  bool covers(double time) const override;
  std::span<const double> rows() const override { return times_; }
  Known known() const override { return known_; }
  std::optional<double> bias(const std::string& state, double time) const override;

  /// Where its state is no longer finite, perhaps for too long a step. It stays as it last was.
  std::optional<Nanoseconds> ends_at() const { return ends_at_; }
  const std::string& why_it_ends() const { return why_it_ends_; }

 private:
  Numbers state_at(double time) const;

  const ModelInfo& model_;
  Known known_;
  double longest_gap_ = HUGE_VAL;
  std::optional<Nanoseconds> ends_at_;
  std::string why_it_ends_;
  Numbers times_;
  std::vector<Numbers> states_;
  std::map<std::string, int> biases_;  ///< Where the known ones are stored
};

/// The true start of the states that the filter lacks.
Numbers hidden_start(const Study& study, const Description& description);

}  // namespace kfleet
