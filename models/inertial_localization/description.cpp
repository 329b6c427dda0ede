#include "models/describe.hpp"
#include "models/imu.hpp"
#include "models/inertial_localization/model.hpp"

namespace kfleet {
namespace {

constexpr int constraints = 2;
enum VehicleNumber { gravity, elevation };

void configure(const Settings& settings, Description& description) {
  if (!settings.flag("filter.constraints")) description.sources[constraints].use = SourceUse::off;
}

Numbers vehicle(const Settings& settings, const std::string& side) {
  const Numbers offset = settings.numbers(side + "vehicle.sensor_offset");
  return {settings.number(side + "environment.gravity"), settings.number("filter.elevation"),
          offset[0], offset[1], offset[2]};
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt, const Numbers& vehicle) {
  return ideal_imu(from, to, dt, vehicle[gravity]);
}

/// The filter takes its elevation for known, but the scanner sees from where it really is.
Numbers sense(int source, const Kinematics& now, const Surroundings& surroundings) {
  static const FunctionsOf<InertialLocalization> functions;
  Numbers vehicle = surroundings.vehicle;
  vehicle[elevation] = now.position.z();
  return functions.predict(source, surroundings.estimate,
                           {vehicle, surroundings.landmark, surroundings.estimate});
}

}  // namespace

ModelInfo describe_inertial_localization() {
  return describe<InertialLocalization>({
      .name = "inertial-localization",
      .summary = "Pose and six IMU biases, from ranges and bearings to known landmarks",
      .description =
          {.motion = {{"position", "m", Role::position, {"x", "y"}},
                      {"velocity", "m/s", Role::velocity, {"vx", "vy", "vz"}},
                      {"attitude", "rad", Role::attitude, {"roll", "pitch", "yaw"}}},
           .sources = {imu_source(),
                       {"scan", {{"range", "m"}, sensor_with(Sense::leftward, "bearing", "rad")}},
                       constraints_source()}},
      .keys = {numbers_key("vehicle.sensor_offset", 3, "m", Bound::any,
                           "Of the range-bearing sensor from the IMU: forward, left, up"),
               gravity_key(),
               flag_key("filter.constraints", "Assume no lateral and no vertical velocity"),
               number_key("filter.elevation", "m", Bound::any, "The IMU's z, which is no state")},
      .configure = configure,
      .vehicle = vehicle,
      .inputs = inputs,
      .sense = sense,
  });
}

}  // namespace kfleet
