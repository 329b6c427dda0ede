#include "models/attitude/model.hpp"
#include "models/describe.hpp"
#include "models/imu.hpp"

namespace kfleet {
namespace {

void configure(const Settings& settings, Description& description) {
  for (std::size_t s = 1; s < description.sources.size(); ++s) {
    Source& source = description.sources[s];
    if (!settings.lists("filter.aids", source.name)) source.use = SourceUse::off;
  }
}

Eigen::Vector3d direction_of(const Settings& settings, const std::string& aid,
                             const std::string& key) {
  if (!settings.lists("filter.aids", aid)) return Eigen::Vector3d::Zero();
  Eigen::Vector3d direction(settings.numbers(key).data());
  if (direction.norm() == 0) settings.reject(key, "expected a vector with a direction");
  return direction;
}

Numbers vehicle(const Settings& settings, const std::string& side) {
  const Eigen::Vector3d sun = direction_of(settings, "sun", side + "environment.sun").normalized();
  const Eigen::Vector3d field =
      direction_of(settings, "magnetometer", side + "environment.magnetic_field");
  const bool uses_gravity = settings.lists("filter.aids", "gravity");
  const double gravity = uses_gravity ? settings.number(side + "environment.gravity") : 0;
  return {sun.x(), sun.y(), sun.z(), field.x(), field.y(), field.z(), gravity};
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt,
               const Numbers& /*vehicle*/) {
  const Eigen::Vector3d rate = ideal_gyro(from, to, dt);
  return {rate.begin(), rate.end()};
}

}  // namespace

ModelInfo describe_attitude() {
  return describe<Attitude>({
      .name = "attitude",
      .summary = "Attitude and gyro biases, from absolute attitudes or known directions",
      .description = {.motion = {{"attitude", "rad", Role::attitude, axes_of("attitude")}},
                      .sources = {{"gyro", {{"gyro", "rad/s"}}},
                                  {"attitude", {{"attitude", "rad", {"qw", "qx", "qy", "qz"}}}},
                                  {"sun", {{"sun", "rad"}}},
                                  {"gravity", {{"gravity", "m/s^2"}}},
                                  {"magnetometer", {{"magnetometer", "T"}}}}},
      .keys = {choices_key("filter.aids", {"attitude", "sun", "gravity", "magnetometer"},
                           "What corrects the gyros"),
               numbers_key("environment.sun", 3, "", Bound::any, "Points to it; of any length"),
               numbers_key("environment.magnetic_field", 3, "T", Bound::any,
                           "Along the world's axes"),
               gravity_key()},
      .configure = configure,
      .vehicle = vehicle,
      .inputs = inputs,
  });
}

}  // namespace kfleet
