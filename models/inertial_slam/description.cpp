#include "models/describe.hpp"
#include "models/imu.hpp"
#include "models/inertial_slam/model.hpp"

namespace kfleet {
namespace {

void configure(const Settings& settings, Description& description) {
  description.truth_wanders = settings.number("path.jerk_density") > 0;
}

Numbers vehicle(const Settings& settings, const std::string& side) {
  return {settings.number(side + "environment.gravity"), settings.number("filter.jerk_density"),
          settings.number("path.jerk_density")};
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt,
               const Numbers& /*vehicle*/) {
  const Eigen::Vector3d rate = ideal_gyro(from, to, dt);
  return {rate.begin(), rate.end()};
}

std::vector<Key> keys() {
  const std::string unit = "m/s^3/sqrt(Hz)";
  Key wander = number_key("path.jerk_density", unit, Bound::non_negative,
                          "White jerk that takes each run's truth off the path");
  wander.log_default = "0";
  return {wander, gravity_key(),
          number_key("filter.jerk_density", unit, Bound::non_negative,
                     "The white jerk that the filter takes to drive the position")};
}

}  // namespace

ModelInfo describe_inertial_slam() {
  return describe<InertialSlam>({
      .name = "inertial-slam",
      .summary = "Pose in 3-D, six IMU biases, and a map whose landmarks' noise is learnt",
      .description = {.motion = {{"position", "m", Role::position, {"x", "y", "z"}},
                                 {"velocity", "m/s", Role::velocity, {"vx", "vy", "vz"}},
                                 {"acceleration", "m/s^2", Role::acceleration, {"ax", "ay", "az"}},
                                 {"attitude", "rad", Role::attitude, axes_of("attitude")}},
                      .sources = {{"gyro", {{"gyro", "rad/s"}}},
                                  {"accel", {{"accel", "m/s^2"}}},
                                  {"landmark", {{"landmark", "m"}}}}},
      .keys = keys(),
      .configure = configure,
      .vehicle = vehicle,
      .inputs = inputs,
  });
}

}  // namespace kfleet
