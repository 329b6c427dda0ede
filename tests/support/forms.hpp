#pragma once

// Short studies that between them take every filter type. Each needs a kernel of its own, and so a
// few seconds of the compiler; tests share these where they can.

#include <cstdlib>

#include "tests/support/variants.hpp"

namespace kfleet::test {

/// For a test that compiles kernels in its own process.
inline void use_the_tests_cache() { setenv("KFLEET_CACHE", KFLEET_BINARY_DIR "/test-cache", 1); }

inline const Sets two_modes = {"hypotheses.transition=[[0.9, 0.1], [0.3, 0.7]]",
                               "hypotheses.vary.filter.sensors.speed.noise=[0.1, 1]"};
inline const Sets wild_ranges = {"sensors.range.outliers={share=0.05, factor=20}"};

inline std::vector<Variant> form_variants() {
  const Sets jointly = {"filter.association=joint", "filter.gate=0.99"};
  const Sets drifting = {"sensors.range={bias_walk=0.1, bias_time=2}",
                         "filter.process_noise.heading=0.01"};
  const Sets lost = {"initial_sigma={position=3, heading=0.3}"};
  return {{"iterated", planar,
           lost + Sets{"filter.kind=iterated", "filter.association=nearest", "filter.gate=0.9"}},
          {"unscented", planar,
           drifting + Sets{"filter.kind=unscented", "filter.unscented={alpha=0.7, kappa=1}"}},
          {"invariant", planar, lost + Sets{"filter.kind=invariant"}},
          {"invariant_in_euler_angles",
           "inertial-localization",
           {"duration=1", "filter.kind=invariant", "path.sway=0.2", "initial_sigma.attitude=0.05"}},
          {"invariant_in_rotations",
           "ins-gnss",
           {"filter.kind=invariant", "initial_sigma.attitude=0.1"}},
          {"unscented_in_rotations",
           "attitude",
           {"filter.kind=unscented", "filter.aids=[sun, gravity, magnetometer]"}},
          {"invariant_map",
           "planar-slam",
           {"duration=1.5", "filter.kind=invariant", "landmarks.known=1"}},
          {"invariant_large_map",
           "planar-slam",
           {"duration=1", "filter.kind=invariant", "filter.map.capacity=130"}},
          {"invariant_map_in_3d", "inertial-slam", {"duration=1", "filter.kind=invariant"}},
          {"factored_smoother", planar,
           drifting + Sets{"filter={kind='invariant', covariance='factored', smooth=true, "
                           "robust='huber', gate=0.99}",
                           "rates.score=2"}},
          {"particles", planar,
           drifting + Sets{"filter={kind='particle', particles=150, regularize=true}",
                           "sensors.range.noise=2", "sensors.bearing.noise=0.2"}},
          {"joint_modes", planar,
           two_modes + jointly + lost + Sets{"rates.scan=3", "filter.joint_tests=9"}},
          {"joint_robust_map", "slam-in-clutter",
           jointly + wild_ranges +
               Sets{"duration=8", "filter.robust=huber", "filter.map.confirm_after=1"}},
          {"robust", planar, wild_ranges + Sets{"filter.robust=huber"}}};
}

/// Linear, with correlated noise.
inline constexpr const char* cart_study = R"toml(duration = 12
runs = 1024
rates = { step = 2, camera = 1, score = 1 }
initial_state = { position = 1, velocity = 2 }
initial_sigma = { position = 1, velocity = 0.5 }
[model]
states = { position = "m", velocity = "m/s" }
[model.process]
inputs = { push = "m/s^2" }
equations = """
position' = velocity
velocity' = push
"""
[model.measurements.camera]
sensors = { fix = { unit = "m", size = 2 } }
equations = "fix = [position, position + velocity + t]"
[sensors]
push.noise = 0.6
fix.covariance = [[1, 0.4], [0.4, 2]]
)toml";

}  // namespace kfleet::test
