#include "models/planar_localization/description.hpp"

#include "models/describe.hpp"
#include "models/planar_slam/model.hpp"

namespace kfleet {
namespace {

constexpr int encoder_offset = 4;  // Among the numbers of the vehicle

Numbers vehicle(const Settings& settings, const std::string& side) {
  Numbers numbers = planar_vehicle().vehicle(settings, side);
  numbers.push_back(settings.number(side + "vehicle.encoder_offset"));
  return numbers;
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt, const Numbers& vehicle) {
  static const auto at_the_centre = planar_vehicle().inputs;
  Numbers readings = at_the_centre(from, to, dt, vehicle);
  readings[0] -= vehicle[encoder_offset] * wrap_angle(to.heading() - from.heading()) / dt;
  return readings;
}

}  // namespace

ModelInfo describe_planar_slam() {
  ModelInfo info = planar_vehicle();
  info.name = "planar-slam";
  info.summary = "Pose of a wheeled vehicle, four sensor biases, and a map that grows";
  info.keys.push_back(
      number_key("vehicle.encoder_offset", "m", Bound::any,
                 "Of the wheel whose speed is read, left of the rear axle's centre"));
  info.vehicle = vehicle;
  info.inputs = inputs;
  return describe<PlanarSlam>(info);
}

}  // namespace kfleet
