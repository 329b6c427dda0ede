#include "models/planar_localization/description.hpp"

#include "models/describe.hpp"
#include "models/planar_localization/model.hpp"

namespace kfleet {
namespace {

Sensor turn_rate_sensor() {
  return {.name = "turn_rate", .unit = "rad/s", .size = 1, .dof = 1, .first_bias = 1};
}

bool is_bicycle(const Settings& settings) { return settings.text("vehicle.kind") == "bicycle"; }

void configure(const Settings& settings, Description& description) {
  if (settings.text("filter.vehicle.kind") != settings.text("vehicle.kind")) {
    settings.reject("filter.vehicle.kind", "must equal vehicle.kind, which decides the sensors");
  }
  if (is_bicycle(settings)) return;
  Sensor& turning = description.sources[0].sensors[1];
  turning.name = turn_rate_sensor().name;
  turning.unit = turn_rate_sensor().unit;
  turning.columns = {turning.name};
}

Numbers vehicle(const Settings& settings, const std::string& side) {
  const Numbers offset = settings.numbers(side + "vehicle.sensor_offset");
  if (!is_bicycle(settings)) return {0, 0, offset[0], offset[1]};
  return {1, 1 / settings.number(side + "vehicle.wheelbase"), offset[0], offset[1]};
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt, const Numbers& vehicle) {
  const double turn = wrap_angle(to.heading() - from.heading());
  const auto along = direction(from.heading() + turn / 2);
  const Eigen::Vector3d chord = to.position - from.position;
  const double distance = (chord.x() * along.x + chord.y() * along.y) / sinc(turn / 2);
  const bool steered = vehicle[0] > 0;
  if (!steered) return {distance / dt, turn / dt};
  return {distance / dt, distance == 0 ? 0 : std::atan(turn / (distance * vehicle[1]))};
}

}  // namespace

ModelInfo planar_vehicle() {
  return {
      .description =
          {.motion = {{"position", "m", Role::position, {"x", "y"}},
                      {"heading", "rad", Role::attitude, {"heading"}}},
           .sources = {{"odometry",
                        {{"speed", "m/s"}, sensor_with(Sense::leftward, "steering", "rad")}},
                       {"scan", {{"range", "m"}, sensor_with(Sense::leftward, "bearing", "rad")}}}},
      .keys = {choice_key("vehicle.kind", {"bicycle", "unicycle"},
                          "A bicycle reads speed and steering, a unicycle speed and turn_rate"),
               number_key("vehicle.wheelbase", "m", Bound::positive, "Between a bicycle's axles"),
               numbers_key("vehicle.sensor_offset", 2, "m", Bound::any,
                           "Of the range-bearing sensor from the rear axle: forward, left")},
      .other_sensors = {turn_rate_sensor()},
      .configure = configure,
      .vehicle = vehicle,
      .inputs = inputs,
  };
}

ModelInfo describe_planar_localization() {
  ModelInfo info = planar_vehicle();
  info.name = "planar-localization";
  info.summary = "Pose of a wheeled vehicle among known landmarks, with four sensor biases";
  return describe<PlanarLocalization>(info);
}

}  // namespace kfleet
