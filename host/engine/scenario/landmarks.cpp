#include "host/engine/scenario/landmarks.hpp"

#include <random>

namespace kfleet {
namespace {

std::vector<Landmark> generated(const Study& study) {
  using enum LandmarkLayout;
  const LandmarkLayout layout = study[keys::landmarks.layout];
  const Numbers heights = study[keys::landmarks.heights];
  const Numbers extent = layout == rings  ? study[keys::landmarks.radii]
                         : layout == line ? Numbers{study[keys::landmarks.spacing]}
                                          : study[keys::landmarks.area];
  // The standard fixes this engine's numbers, though not those of its distributions.
  std::mt19937_64 engine(layout == scattered ? study[keys::landmarks.seed] : 0);
  const auto centred = [&] { return static_cast<double>(engine() >> 11U) * 0x1p-53 - 0.5; };

  std::vector<Landmark> landmarks(study[keys::landmarks.count]);
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    const auto number = static_cast<double>(i);
    const double z = heights[i % heights.size()];
    if (layout == rings) {
      const double angle = 2 * pi * number / static_cast<double>(landmarks.size());
      const double radius = extent[i % extent.size()];
      landmarks[i] = {number, {radius * std::cos(angle), radius * std::sin(angle), z}};
    } else if (layout == line) {
      landmarks[i] = {number, {extent[0] * (number + 1), 0, z}};
    } else {
      landmarks[i] = {number, {extent[0] * centred(), extent[1] * centred(), z}};
    }
  }
  return landmarks;
}

}  // namespace

std::vector<Landmark> landmarks_of(const Study& study, Warnings& warnings) {
  if (study.has(keys::landmarks.file))
    return read_landmarks(study, study[keys::landmarks.file], warnings);
  if (!study.has(keys::landmarks.points)) return generated(study);
  std::vector<Landmark> landmarks;
  for (Numbers point : study[keys::landmarks.points]) {
    point.resize(3);
    landmarks.push_back({static_cast<double>(landmarks.size()), {point[0], point[1], point[2]}});
  }
  return landmarks;
}

}  // namespace kfleet
