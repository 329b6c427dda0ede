#include "host/input/logs/laser_features.hpp"

#include <cmath>
#include <complex>

namespace kfleet {

std::vector<PointFeature> point_features(const LaserScan& scan, const FeatureRules& rules) {
  const std::span<const double> ranges = scan.ranges;
  const auto point = [&](std::size_t beam) {
    return std::polar(ranges[beam],
                      scan.first_bearing + scan.bearing_step * static_cast<double>(beam));
  };
  std::vector<PointFeature> features;
  for (std::size_t first = 0, end = 1; first < ranges.size(); first = end++) {
    while (end < ranges.size() && std::abs(ranges[end] - ranges[end - 1]) <= rules.jump) ++end;
    const bool in_front = first > 0 && end < ranges.size() && ranges[first - 1] > ranges[first] &&
                          ranges[end] > ranges[end - 1];
    if (!in_front || static_cast<int>(end - first) < rules.least_beams) continue;
    if (std::abs(point(end - 1) - point(first)) >= rules.widest) continue;
    std::complex<double> sum;
    for (std::size_t beam = first; beam < end; ++beam) sum += point(beam);
    features.push_back({std::abs(sum) / static_cast<double>(end - first), std::arg(sum)});
  }
  return features;
}

}  // namespace kfleet
