#include "models/describe.hpp"
#include "models/heading/model.hpp"

namespace kfleet {
namespace {

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt,
               const Numbers& /*vehicle*/) {
  return {wrap_angle(to.heading() - from.heading()) / dt};
}

}  // namespace

ModelInfo describe_heading() {
  return describe<Heading>({
      .name = "heading",
      .summary = "Heading and gyro bias, from a gyro and an absolute heading",
      .description = {.motion = {{"heading", "rad", Role::attitude, {"heading"}}},
                      .sources = {{"gyro", {{"gyro", "rad/s"}}},
                                  {"heading", {sensor_with(Sense::heading, "heading", "rad")}}}},
      .inputs = inputs,
  });
}

}  // namespace kfleet
