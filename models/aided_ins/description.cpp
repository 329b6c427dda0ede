#include "models/aided_ins/model.hpp"
#include "models/describe.hpp"
#include "models/imu.hpp"

namespace kfleet {
namespace {

enum SourceNumber { alignment = 1, wheels, vertical_constraint, both_constraints, fog };

bool uses(const Settings& settings, const std::string& aid) {
  return settings.lists("filter.aids", aid);
}

void configure(const Settings& settings, Description& description) {
  std::vector<Source>& sources = description.sources;
  for (std::size_t s = wheels; s < sources.size(); ++s) {
    if (!uses(settings, sources[s].name)) sources[s].use = SourceUse::off;
  }
  sources[uses(settings, "wheels") ? both_constraints : vertical_constraint].use = SourceUse::off;
  sources[alignment].standing_time = settings.number("filter.alignment_time");
  if (sources[alignment].standing_time == 0) sources[alignment].use = SourceUse::off;
  sources[fog].sensors[0].bias_ignored = settings.flag("filter.published");
  description.mount = settings.numbers("vehicle.imu_offset");
}

Numbers vehicle(const Settings& settings, const std::string& side) {
  const Eigen::Vector3d imu(settings.numbers(side + "vehicle.imu_offset").data());
  Eigen::Vector3d gnss = Eigen::Vector3d::Zero();
  if (uses(settings, "gnss")) {
    gnss = Eigen::Vector3d(settings.numbers(side + "vehicle.gnss_offset").data()) - imu;
  }
  return {settings.number(side + "environment.gravity"),
          settings.number(side + "vehicle.track"),
          imu.x(),
          imu.y(),
          imu.z(),
          gnss.x(),
          gnss.y(),
          gnss.z(),
          settings.text("filter.lateral_velocity") == "lever-arm" ? 1.0 : 0.0,
          settings.flag("filter.published") ? 1.0 : 0.0};
}

AidedIns::Vehicle<double> vehicle_of(const Numbers& numbers) {
  return make_vehicle<AidedIns, double>([&](int i) { return numbers.at(i); });
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt, const Numbers& vehicle) {
  return ideal_imu(from, to, dt, vehicle_of(vehicle).gravity);
}

/// Each rear wheel rolls with the forward velocity of its own hub.
Numbers sense(int source, const Kinematics& now, const Surroundings& surroundings) {
  if (source != wheels) return {};
  const auto car = vehicle_of(surroundings.vehicle);
  const auto speed_at = [&](double left) {
    const Eigen::Vector3d hub(-car.imu_offset.x, left - car.imu_offset.y, -car.imu_offset.z);
    return (now.body_velocity() + now.body_rate.cross(hub)).x();
  };
  return {speed_at(car.track / 2), speed_at(-car.track / 2), 0};
}

std::vector<Source> sources() {
  return {imu_source(),
          {"alignment", {{"rest", "m/s"}}, SourceUse::assumed},
          {"wheels",
           {{"wheels", "m/s", {"left", "right"}},
            {.name = "lateral", .unit = "m/s", .assumed = true, .sense = Sense::leftward}}},
          {"constraints", {sensor_with(Sense::leftward, "vertical", "m/s")}, SourceUse::assumed},
          constraints_source(),
          {"fog", {sensor_with(Sense::heading, "fog", "rad")}},
          {"gnss", {sensor_with(Sense::in_world, "gnss", "m")}},
          {"altimeter", {{"altimeter", "m"}}}};
}

std::vector<Key> keys() {
  Key alignment_time = number_key("filter.alignment_time", "s", Bound::non_negative,
                                  "For which the vehicle is known to stand; with a log, 0");
  alignment_time.log_default = "0";
  return {number_key("vehicle.track", "m", Bound::positive, "Between the rear wheels"),
          numbers_key("vehicle.imu_offset", 3, "m", Bound::any,
                      "From the rear axle's centre: forward, left, up"),
          numbers_key("vehicle.gnss_offset", 3, "m", Bound::any,
                      "Of the antenna, from the rear axle's centre"),
          gravity_key(),
          choices_key("filter.aids", {"wheels", "constraints", "fog", "gnss", "altimeter"},
                      "What corrects the INS"),
          alignment_time,
          choice_key("filter.lateral_velocity", {"lever-arm", "zero"},
                     "Of the IMU in a bend: the yaw rate times its offset, or none"),
          flag_key("filter.published",
                   "Use the paper's H: no attitude in the velocity rows, and a white fog error")};
}

}  // namespace

ModelInfo describe_aided_ins() {
  return describe<AidedIns>({
      .name = "aided-ins",
      .summary = "A strapdown INS on a car, aided by wheels, a heading gyro, GNSS or an altimeter",
      .description = {.motion = {{"position", "m", Role::position, {"x", "y", "z"}},
                                 {"velocity", "m/s", Role::velocity, {"vx", "vy", "vz"}},
                                 {"attitude", "rad", Role::attitude, axes_of("attitude")}},
                      .sources = sources()},
      .keys = keys(),
      .configure = configure,
      .vehicle = vehicle,
      .inputs = inputs,
      .sense = sense,
  });
}

}  // namespace kfleet
