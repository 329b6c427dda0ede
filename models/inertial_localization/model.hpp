#pragma once

#include "kernels/math/euler.hpp"
#include "kernels/model/shape.hpp"

namespace kfleet {

/// An IMU with six biases on level ground, among known landmarks (Perera 2006, §4.2).
struct InertialLocalization {
  using Motion = Blocks<Vector<2>, Vector<3>, Angles<3>>;  // position, velocity, roll pitch yaw

  template <class T>
  struct Vehicle {
    T gravity;
    T elevation;
    Vec3<T> sensor_offset;
  };

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>, Biased<Vector<3>>>;  // accelerometer, gyro

    /// By the midpoint rule.
    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Vehicle<T>& vehicle) {
      const auto& [position, velocity, angles] = motion;
      const auto& [force, rate] = inputs;
      const T half_dt = dt * constant<T>(0.5);
      const auto midway = euler_turns(angles + half_dt * euler_rates(euler_turns(angles), rate));
      const auto push = to_world(midway, dt * force);
      const auto gained = vec(push.x, push.y, push.z - vehicle.gravity * dt);
      return tuple(position + dt * horizontal(velocity) + half_dt * horizontal(gained),
                   velocity + gained, angles + euler_rates(midway, dt * rate));
    }
  };

  /// A scanner that sweeps the body's own x-y plane.
  struct RangeBearing {
    using Sensors = Blocks<Scalar, Angle>;
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, velocity, angles] = motion;
      const auto ray = scene.landmark - vec(position.x, position.y, scene.vehicle.elevation);
      return polar(horizontal(to_body(euler_turns(angles), ray) - scene.vehicle.sensor_offset));
    }
  };

  struct Constraints {
    using Sensors = Blocks<Scalar, Scalar>;  // lateral and vertical velocity

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      const auto& [position, velocity, angles] = motion;
      const auto in_body = to_body(euler_turns(angles), velocity);
      return tuple(in_body.y, in_body.z);
    }
  };

  using Measurements = Tuple<RangeBearing, Constraints>;
};

}  // namespace kfleet
