#pragma once

// In whose axes a velocity is: a log's, and the model's.

#include "host/engine/scenario/scenario.hpp"

namespace kfleet {

/// Sets the `frame` of each state and sensor in m/s, from how the model's position moves with it.
void find_frames(const Study& study, Description& description);

/// A receiver gives its velocity by east, north and up at its own fix. Near a pole those differ
/// much from the ones at the estimate, so the readings are turned before a filter sees them.
class LocalAxes {
 public:
  LocalAxes(const Geodetic& origin, const Source& source);

  /// False if the source has no such sensor.
  bool applies() const { return velocity_ >= 0; }
  /// A reading without a fix of its own takes the axes of the one before.
  void into_the_world(double* reading, bool has_fix = true);
  void into_local_axes(double* reading) const;

 private:
  LocalFrame frame_;
  int velocity_ = -1;  ///< In a reading, which starts with the fix
  Eigen::Matrix3d world_from_local_ = Eigen::Matrix3d::Identity();
};

void turn_into_the_worlds_axes(const Geodetic& origin, const Source& source, Readings& readings);

}  // namespace kfleet
