#pragma once

#include "kernels/model/shape.hpp"

namespace kfleet {

/// A strapdown INS on a car, with switchable aids (Liu, Adams and Ibañez-Guzmán). The errors of
/// this state are Pinson's nine. The position is that of the IMU.
struct AidedIns {
  using Motion = Blocks<Vector<3>, Vector<3>, Rotation>;  // position, velocity, attitude
  static constexpr bool measures_with_inputs = true;

  template <class T>
  struct Vehicle {
    T gravity;
    T track;
    Vec3<T> imu_offset;   ///< From the rear axle's centre
    Vec3<T> gnss_offset;  ///< From the IMU
    T swings;             ///< 1 if the IMU moves sideways in a bend, 0 for v_y = 0
    T published;          ///< 1 for the paper's H (20)
  };

  struct Process {
    using Sensors = Blocks<Vector<3>, Vector<3>>;  // accelerometer, gyro

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Vehicle<T>& vehicle) {
      const auto& [position, velocity, attitude] = motion;
      const auto& [force, rate] = inputs;
      const T half_dt = dt * constant<T>(0.5);
      const auto midway = turned(attitude, half_dt * rate);
      const auto push = to_world(midway, dt * force);
      const auto gained = vec(push.x, push.y, push.z - vehicle.gravity * dt);
      return tuple(position + dt * velocity + half_dt * gained, velocity + gained,
                   turned(midway, half_dt * rate));
    }
  };

  /// The velocity of the rear axle's centre, along the body's axes. The paper's H takes the
  /// estimated attitude for exact, and its kinematics know no roll or pitch rate.
  template <class T>
  KFLEET_FN static auto axle_velocity(const auto& motion, const auto& yaw_rate,
                                      const Scene<AidedIns, T>& scene) {
    const auto& [position, velocity, attitude] = motion;
    const Vehicle<T>& vehicle = scene.vehicle;
    const T full = T(1) - vehicle.published;
    const auto estimated = get<2>(Motion::load(scene.estimate));
    const auto imu =
        full * to_body(attitude, velocity) + vehicle.published * to_body(estimated, velocity);
    const Vec3<T> rate = gyro_of(scene);
    const auto swing = cross(vec(full * rate.x, full * rate.y, yaw_rate), vehicle.imu_offset);
    return imu - vec(swing.x, vehicle.swings * swing.y, swing.z);
  }

  template <class T>
  KFLEET_FN static Vec3<T> gyro_of(const Scene<AidedIns, T>& scene) {
    return get<1>(Process::Sensors::load(scene.inputs));
  }

  /// Standing still, the INS levels itself on gravity.
  struct Alignment {
    using Sensors = Blocks<Vector<3>>;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      return tuple(get<1>(motion));
    }
  };

  struct Wheels {
    using Sensors = Blocks<Vector<2>, Scalar>;  // left and right speed; the axle's lateral velocity

    template <class T>
    KFLEET_FN static auto mismatch(const auto& motion, const auto& readings,
                                   const Scene<AidedIns, T>& scene) {
      const auto& [wheels, lateral] = readings;
      const auto axle = axle_velocity(motion, (wheels.y - wheels.x) / scene.vehicle.track, scene);
      return tuple(axle.x - (wheels.x + wheels.y) * constant<T>(0.5), axle.y - lateral);
    }
  };

  /// With wheels, which give the lateral velocity.
  struct VerticalConstraint {
    using Sensors = Blocks<Scalar>;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(axle_velocity(motion, gyro_of(scene).z, scene).z);
    }
  };

  /// Without wheels.
  struct BothConstraints {
    using Sensors = Blocks<Scalar, Scalar>;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto axle = axle_velocity(motion, gyro_of(scene).z, scene);
      return tuple(axle.y, axle.z);
    }
  };

  /// The heading that a fibre-optic gyro has integrated. Its error walks, and so is a state.
  struct Fog {
    using Sensors = Blocks<Biased<Angle>>;

    template <class T>
    KFLEET_FN static auto predict(const auto& motion, const Scene<AidedIns, T>& /*scene*/) {
      const auto forward = to_world(get<2>(motion), vec(T(1), T(0), T(0)));
      return tuple(get<1>(polar(horizontal(forward))));
    }
  };

  struct Gnss {
    using Sensors = Blocks<Vector<3>>;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, velocity, attitude] = motion;
      return tuple(position + to_world(attitude, scene.vehicle.gnss_offset));
    }
  };

  struct Altimeter {
    using Sensors = Blocks<Scalar>;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      return tuple(get<0>(motion).z);
    }
  };

  using Measurements =
      Tuple<Alignment, Wheels, VerticalConstraint, BothConstraints, Fog, Gnss, Altimeter>;
};

}  // namespace kfleet
