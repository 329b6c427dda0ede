#pragma once

// Point features from a raw laser scan, by clustering (Perera 2006, §4.4).

#include <span>
#include <vector>

namespace kfleet {

struct FeatureRules {
  double jump = 0;  ///< A step in range above this ends a cluster.
  int least_beams = 0;
  double widest = 0;
};

struct LaserScan {
  std::span<const double> ranges;  ///< Infinite where nothing came back
  double first_bearing;
  double bearing_step;
};

struct PointFeature {
  double range;
  double bearing;
};

/// The centroids of the narrow clusters that stand in front of both their neighbours. Any other
/// may be the visible end of something larger, whose centroid moves with the observer.
std::vector<PointFeature> point_features(const LaserScan& scan, const FeatureRules& rules);

}  // namespace kfleet
