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
  const Sets churn = {"duration=1.5", "landmarks.clutter=1",
                      "filter.map={confirm_after=1, quality_after=3, min_quality=0.2}"};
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
      {"corrected",
       planar,
       {"filter.sensors={speed.scale=0.02, range.scale=-0.1}", "filter.known_initial_biases=true",
        "filter.process_noise={position=[0.1, 0.2], heading=0.01}"}},
      {"inertial_corrected",
       "inertial-localization",
       {"filter.sensors.gyro={scale=0.01, misalignment=[0.01, 0, -0.02, 0, 0.03, 0.01]}",
        "filter.process_noise.attitude=0.001", "duration=1"}},
      {"compass_corrected", "heading", {"filter.sensors.heading.bias=0.02"}},
      {"slam_corrected",
       "planar-slam",
       {"duration=1", "filter.sensors.range.scale=0.01", "filter.process_noise.position=0.1"}},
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
      {"gnss_aids",
       "gnss-ins",
       {"duration=1.5", "path={rest=0.3, speed_up=1, speed=30, hill_height=2}",
        "filter.gnss_velocity=false",
        "vehicle={imu_offset=[1, 0.3, 0.5], mounting=[0.1, -0.1, 0.5]}",
        "sensors.fix.outages=[[0.5, 0.9]]", "rates.gnss=7",
        "filter.aids=[heading, magnetometer, barometer, wheels, constraints, standing]"}},
      {"slam_churn", "planar-slam", churn},
      {"slam_churn_large", "planar-slam", churn + Sets{"filter.map.capacity=130"}},
      {"slam_full", "planar-slam", {"filter.map.capacity=4", "landmarks.known=1", "duration=1"}},
      {"slam_first_estimates",
       "slam-first-estimates",
       {"duration=1", "filter.association=identity", "filter.gate=0.9", "sensors.range.bias_time=2",
        "vehicle.encoder_offset=0.7"}},
      {"slam_long_scans",
       "planar-slam",
       {"duration=0.3", "filter.association=identity", "landmarks.count=37",
        "sensors.range.max=inf"}},
      {"slam_gathered_scans",
       "planar-slam",
       {"duration=0.6", "filter.association=identity",
        "landmarks={count=175, known=165, nearest=12}"}},
      {"rover_jerk",
       "inertial-slam-jerk",
       {"duration=1.5", "path.jerk_density=1", "filter.jerk_density=1",
        "filter.map.noise_window=8"}},
      {"rover_nearest_large",
       "inertial-slam",
       {"duration=1", "landmarks={clutter=1, detection=0.8}",
        "filter={association='nearest', gate=0.99, first_estimates=true, map.capacity=90}"}},
  };
  for (const std::string& model : model_names()) variants.push_back({identifier(model), model});
  return variants;
}

}  // namespace kfleet::test
