#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// An IMU with six biases on level ground, among known landmarks (Perera 2006, §4.2).
struct InertialLocalization {
  static constexpr const char* summary =
      "Pose and six IMU biases, from ranges and bearings to known landmarks";

  using Motion = Blocks<Vector<2>, Vector<3>, Angles<3>>;
  static constexpr Label states[] = {{"position", "m", "x y"},
                                     {"velocity", "m/s", "vx vy vz"},
                                     {"attitude", "rad", "roll pitch yaw"}};

  template <class T>
  struct Parameters {
    T gravity;
    T elevation;
    Vec3<T> sensor_offset;
  };

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>, Biased<Vector<3>>>;
    static constexpr const char* name = "imu";
    static constexpr Label sensors[] = {{"accel", "m/s^2"}, {"gyro", "rad/s"}};

    /// By the midpoint rule.
    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Parameters<T>& parameters) {
      const auto& [position, velocity, angles] = motion;
      const auto& [force, rate] = inputs;
      const T half_dt = dt * constant<T>(0.5);
      const auto midway = euler_turns(angles + half_dt * euler_rates(euler_turns(angles), rate));
      const auto push = to_world(midway, dt * force);
      const auto gained = vec(push.x, push.y, push.z - parameters.gravity * dt);
      return tuple(position + dt * horizontal(velocity) + half_dt * horizontal(gained),
                   velocity + gained, angles + euler_rates(midway, dt * rate));
    }

    static auto inputs_along(const PathStep& step, const Parameters<double>& parameters) {
      return tuple(step.body_force(parameters.gravity), step.body_rate());
    }
  };

  /// A scanner that sweeps the body's own x-y plane.
  struct RangeBearing {
    using Sensors = Blocks<Scalar, Angle>;
    static constexpr const char* name = "scan";
    static constexpr Label sensors[] = {{"range", "m"},
                                        {"bearing", "rad", nullptr, Sense::leftward}};
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, velocity, angles] = motion;
      const auto ray = scene.landmark - vec(position.x, position.y, scene.parameters.elevation);
      return polar(horizontal(to_body(euler_turns(angles), ray) - scene.parameters.sensor_offset));
    }

    /// The filter takes its elevation for known, but the scanner sees from where it really is.
    static auto truly_reads(const PathPoint& now, const auto& motion, auto scene) {
      scene.parameters.elevation = now.position().z;
      return predict(motion, scene);
    }
  };

  struct Constraints {
    using Sensors = Blocks<Scalar, Scalar>;
    static constexpr const char* name = "constraints";
    static constexpr Label sensors[] = {{"lateral", "m/s", nullptr, Sense::leftward},
                                        {"vertical", "m/s", nullptr, Sense::leftward}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      const auto& [position, velocity, angles] = motion;
      const auto in_body = to_body(euler_turns(angles), velocity);
      return tuple(in_body.y, in_body.z);
    }
  };

  using Measurements = Tuple<RangeBearing, Constraints>;

  static Keys keys() {
    return {numbers_key("parameters.sensor_offset", 3, "m", Bound::any,
                        "Of the range-bearing sensor from the IMU: forward, left, up"),
            gravity_key(),
            flag_key("filter.constraints", "Assume no lateral and no vertical velocity"),
            number_key("filter.elevation", "m", Bound::any, "The IMU's z, which is no state")};
  }

  static Parameters<double> read_parameters(const Settings& settings) {
    return {settings.number("environment.gravity"), settings.number("filter.elevation"),
            settings.vector3("parameters.sensor_offset")};
  }

  static void configure(const Settings& settings, auto& setup) {
    if (!settings.flag("filter.constraints")) setup.switch_off(Constraints{});
  }

  static constexpr const char* study =
      R"toml(# A low-cost IMU on an ellipse among landmarks, learning its six biases through three gaps.
# The speed, the IMU's and the scans' rates, the biases and the densities are those of Perera 2006,
# §4.3. The other values are ours.
duration = 200
initial_sigma = { position = 0.1, velocity = 0.05, attitude = "0.5 deg" }

[path]
shape = "ellipse"
radii = [30, 20]
speed = 4

[parameters]
sensor_offset = [1, 0, 0.5]

[environment]
gravity = 9.80665

[landmarks]
layout = "rings"
count = 24
radii = [12, 38]
heights = 0.5
nearest = 4

[rates]
imu = 50
scan = 10
constraints = 10

[sensors]
accel = { noise_density = "0.1 m/s/sqrt(h)", bias = "12 mg", bias_sigma = "12 mg", bias_walk = 5e-4 }
gyro = { noise_density = "4.5 deg/sqrt(h)", bias = "1.5 deg/s", bias_sigma = "1.5 deg/s", bias_walk = 1e-4 }
range = { noise = 0.1, outages = [[38, 42], [98, 102], [178, 182]] }
bearing = { noise = "0.5 deg" }
lateral = { noise_density = 0.015 }
vertical = { noise_density = 0.015 }

[filter]
constraints = true
elevation = 0
)toml";
};

}  // namespace kfleet::models
