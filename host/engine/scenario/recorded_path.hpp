#pragma once

#include <map>

#include "host/engine/scenario/spline.hpp"
#include "host/engine/scenario/trajectory.hpp"
#include "host/input/tables/table.hpp"

namespace kfleet {

/// From the columns qw, qx, qy and qz. Throws InputError if it is far from length 1.
Eigen::Quaterniond quaternion_in(const Table& table, std::size_t row);

/// A table of poses, joined by straight lines. This is what a replay is scored against.
class RecordedPath final : public Trajectory {
 public:
  struct Sample {
    Eigen::Vector3d position;
    Eigen::Vector3d velocity;
    Eigen::Quaterniond world_from_body;
  };

  /// `origin` is the table's time at which the study starts. Longer gaps are not covered.
  RecordedPath(Table table, Nanoseconds origin, double longest_gap, Warnings& warnings);

  Kinematics at(double time) const override;
  bool covers(double time) const override;
  std::span<const double> rows() const override { return times_; }
  Known known() const override { return known_; }
  std::optional<double> bias(const std::string& state, double time) const override;

  const std::vector<double>& times() const { return times_; }
  const std::vector<Sample>& samples() const { return samples_; }

 private:
  double share(std::size_t interval, double time) const;

  std::vector<double> times_;
  std::vector<Sample> samples_;
  std::map<std::string, std::vector<double>> biases_;
  Known known_;
  double longest_gap_;
};

/// The same poses joined by splines, smooth enough to derive an IMU's readings from. Without
/// attitudes the body points along its way.
class SmoothedPath final : public Trajectory {
 public:
  explicit SmoothedPath(const RecordedPath& recorded);

  Kinematics at(double time) const override;

 private:
  Eigen::Quaterniond attitude(double time) const;

  Spline<3> positions_;
  Spline<4> quaternions_;
};

}  // namespace kfleet
