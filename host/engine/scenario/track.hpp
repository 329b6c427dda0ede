#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "host/engine/scenario/spline.hpp"
#include "host/input/study/study.hpp"

namespace kfleet {

struct TrackPoint {
  Eigen::Vector2d position;
  Eigen::Vector2d direction;
  double curvature;  ///< Positive in a left turn
};

/// The study's path seen from above, by the distance along it.
class Track {
 public:
  explicit Track(const Study& study);

  TrackPoint at(double distance) const;

  /// Infinite for a loop or a straight.
  double length() const;

 private:
  using Curve = std::function<Spline<2>::Point(double)>;

  void set_waypoints(const Study& study);
  /// `name` tells the curve from any other.
  void measure(const std::string& name, double end, std::size_t pieces);
  double pace(double parameter) const { return curve_(parameter).first.norm(); }

  Curve curve_;
  bool closed_ = true;
  double parameter_step_ = 0;
  std::vector<double> distances_;  ///< At each step of the curve's parameter; none for a straight
  std::vector<double> paces_;      ///< Likewise
};

}  // namespace kfleet
