#pragma once

#include "kernels/model/shape.hpp"
#include "models/inertial_slam/process_noise.hpp"

namespace kfleet {

/// Aghili's 3-D SLAM. The gyro drives the attitude, white jerk the position, and the accelerometer
/// is a measurement.
struct InertialSlam {
  using Motion = Blocks<Vector<3>, Vector<3>, Vector<3>, Rotation>;  // r, its two derivatives, q
  static constexpr int landmark_dof = 3;
  static constexpr int wandering_dof = 9;

  template <class T>
  struct Vehicle {
    T gravity;
    T jerk_density;
    T true_jerk_density;
  };

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>>;  // gyro

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Vehicle<T>& /*vehicle*/) {
      const auto& [position, velocity, acceleration, attitude] = motion;
      const auto& [rate] = inputs;
      return tuple(position + dt * velocity + (constant<T>(0.5) * dt * dt) * acceleration,
                   velocity + dt * acceleration, acceleration, turned(attitude, dt * rate));
    }

    /// Calls add(i, j, covariance) for what (32) has beyond the gyro's samples and the biases' own
    /// variances. `walks` are the gyro's.
    template <class T, class Add>
    KFLEET_FN static void add_noise(const auto& next, const auto& inputs, const T& dt,
                                    const Vehicle<T>& vehicle, const T* walks, const Add& add) {
      constexpr int attitude = 9;
      constexpr int gyro_bias = 12;
      add_jerk_noise(vehicle.jerk_density, dt, add);
      add_walk_noise<attitude, gyro_bias>(get<3>(next).world_from_body,
                                          dt * values_of(get<0>(inputs)), dt, walks, add);
    }

    /// One step of the position, velocity and acceleration that white jerk adds to a run's truth.
    template <class T>
    KFLEET_FN static void wander(T* wandered, const T* normals, const T& dt,
                                 const Vehicle<T>& vehicle) {
      const T spread = vehicle.true_jerk_density * sqrt(dt);
      static_for<3>([&](int axis) {
        // The jerk over the step, in its first three Legendre polynomials
        const T mean = spread * normals[axis];
        const T slope = spread * normals[3 + axis] * constant<T>(0.28867513459481287);  // 1/√12
        const T bend = spread * normals[6 + axis] * constant<T>(0.037267799624996496);  // 1/√720
        const T half = constant<T>(0.5);
        wandered[axis] +=
            dt * (wandered[3 + axis] + dt * (half * wandered[6 + axis] +
                                             mean * constant<T>(1.0 / 6) + half * slope + bend));
        wandered[3 + axis] += dt * (wandered[6 + axis] + half * mean + slope);
        wandered[6 + axis] += mean;
      });
    }
  };

  struct Accelerometer {
    using Sensors = Blocks<Biased<Vector<3>>>;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& a = get<2>(motion);
      return tuple(to_body(get<3>(motion), vec(a.x, a.y, a.z + scene.vehicle.gravity)));
    }
  };

  /// A landmark's position in the body's frame.
  struct Landmark {
    using Sensors = Blocks<Vector<3>>;
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<3>(motion), scene.landmark - get<0>(motion)));
    }

    KFLEET_FN static auto locate(const auto& motion, const auto& readings,
                                 const auto& /*vehicle*/) {
      return get<0>(motion) + to_world(get<3>(motion), get<0>(readings));
    }

    /// Never: a position has no trouble at zero range.
    template <class T>
    KFLEET_FN static auto is_too_close(const auto& /*readings*/, const T* /*variances*/) {
      return T(1) < T(0);
    }

    KFLEET_FN static auto is_in_view(const auto& readings, const auto& reach) {
      return dot(get<0>(readings), get<0>(readings)) <= reach.x * reach.x;
    }

    /// Evenly over the largest cube in view.
    template <class T>
    KFLEET_FN static auto clutter(const Vec3<T>& shares, const Vec2<T>& reach) {
      return tuple((reach.x * constant<T>(0.57735026918962576)) * shares);
    }
  };

  using Measurements = Tuple<Accelerometer, Landmark>;

  /// Has the slopes of a motion whose `shift` swings with its attitude.
  KFLEET_FN static auto swung(const auto& motion, const auto* shift) {
    const auto& turn = get<3>(motion).tangent;
    return tuple(get<0>(motion) + cross(turn, Vector<3>::load(shift)),
                 get<1>(motion) + cross(turn, Vector<3>::load(shift + 3)),
                 get<2>(motion) + cross(turn, Vector<3>::load(shift + 6)), get<3>(motion));
  }
};

}  // namespace kfleet
