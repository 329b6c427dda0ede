#pragma once

#include "tests/support/studies.hpp"

namespace kfleet::test {

/// A short study that takes a path through the kernels which the others do not.
struct Variant {
  std::string name;
  std::string study;
  Sets sets;

  Plan plan() const { return plan_of(study, Sets{"duration=3"} + sets); }
};

inline std::vector<Variant> kernel_variants() {
  const Sets moving = {"path={rest=0.5, speed_up=2}", "filter.alignment_time=0.5"};
  std::vector<Variant> variants = {
      {"unicycle", planar, {"vehicle.kind=unicycle", "path.shape=figure-eight"}},
      {"nearest", planar, {"filter.association=nearest", "filter.gate=0.9", "landmarks.count=9"}},
      {"gated", planar, {"filter.gate=0.8"}},
      {"without_bias_states", planar, {"filter.estimate_biases=false"}},
      {"calibrated", planar, {"filter.known_initial_biases=true", "sensors.range.bias=random"}},
      {"singular_start", planar, {"initial_sigma={position=0, heading=0}"}},
      {"uneven_rates",
       planar,
       {"rates={odometry=7, scan=3, score=11}", "sensors.speed.noise_density=0.03",
        "sensors.bearing.noise_density=0.01", "sensors.range.outages=[[1, 2]]"}},
      {"gauss_markov",
       planar,
       {"sensors.range={bias_walk=0.1, bias_time=2}", "sensors.speed.bias_time=5"}},
      {"biased_fix", "line-localization", {"sensors.fix={bias=0.5, bias_walk=0.1}"}},
      {"heading_feedforward", "heading", {"filter.form=feedforward", "sensors.gyro.bias_time=3"}},
      {"attitude_feedforward", "attitude-feedforward", {"sensors.gyro.bias_sigma=0.1"}},
      {"attitude_directions", "attitude", {"filter.aids=[sun, gravity, magnetometer]"}},
      {"inertial_nearest", "calibration-offline", {"landmarks.count=6", "duration=1"}},
      {"inertial_tilted",
       "inertial-localization",
       {"path.sway=0.2", "filter.constraints=false", "sensors.gyro.bias_time=2"}},
      {"ins_gnss", "ins-gnss", moving},
      {"ins_published", "ins-published", moving + Sets{"filter.lateral_velocity=zero"}},
      {"ins_constraints", "aided-ins", moving + Sets{"filter.aids=[constraints]"}},
  };
  for (const std::string& model : model_names()) variants.push_back({identifier(model), model});
  return variants;
}

}  // namespace kfleet::test
