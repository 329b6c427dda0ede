#pragma once

#include <kfleet/model.hpp>

#include "process_noise.hpp"

namespace kfleet::models {

/// Aghili's 3-D SLAM. The gyro drives the attitude, white jerk the position, and the accelerometer
/// is a measurement.
struct InertialSlam {
  static constexpr const char* summary =
      "Pose in 3-D, six IMU biases, and a map whose landmarks' noise is learnt";

  using Motion = Blocks<Vector<3>, Vector<3>, Vector<3>, Rotation>;
  static constexpr Label states[] = {{"position", "m", "x y z"},
                                     {"velocity", "m/s", "vx vy vz"},
                                     {"acceleration", "m/s^2", "ax ay az"},
                                     {"attitude", "rad"}};
  static constexpr int landmark_dof = 3;
  static constexpr int wandering_dof = 9;

  template <class T>
  struct Parameters {
    T gravity;
    T jerk_density;
    T true_jerk_density;
  };

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>>;
    static constexpr const char* name = "gyro";
    static constexpr Label sensors[] = {{"gyro", "rad/s"}};

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Parameters<T>& /*parameters*/) {
      const auto& [position, velocity, acceleration, attitude] = motion;
      const auto& [rate] = inputs;
      return tuple(position + dt * velocity + (constant<T>(0.5) * dt * dt) * acceleration,
                   velocity + dt * acceleration, acceleration, turned(attitude, dt * rate));
    }

    /// Calls add(i, j, covariance) for what (32) has beyond the gyro's samples and the biases' own
    /// variances. `walks` are the gyro's.
    template <class T, class Add>
    KFLEET_FN static void add_noise(const auto& next, const auto& inputs, const T& dt,
                                    const Parameters<T>& parameters, const T* walks,
                                    const Add& add) {
      constexpr int attitude = 9;
      constexpr int gyro_bias = 12;
      add_jerk_noise(parameters.jerk_density, dt, add);
      add_walk_noise<attitude, gyro_bias>(get<3>(next).world_from_body,
                                          dt * values_of(get<0>(inputs)), dt, walks, add);
    }

    /// One step of the position, velocity and acceleration that white jerk adds to a run's truth.
    template <class T>
    KFLEET_FN static void wander(T* wandered, const T* normals, const T& dt,
                                 const Parameters<T>& parameters) {
      const T spread = parameters.true_jerk_density * sqrt(dt);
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

    static auto inputs_along(const PathStep& step, const auto& /*parameters*/) {
      return tuple(step.body_rate());
    }
  };

  struct Accelerometer {
    using Sensors = Blocks<Biased<Vector<3>>>;
    static constexpr const char* name = "accel";
    static constexpr Label sensors[] = {{"accel", "m/s^2"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& a = get<2>(motion);
      return tuple(to_body(get<3>(motion), vec(a.x, a.y, a.z + scene.parameters.gravity)));
    }
  };

  /// A landmark's position in the body's frame.
  struct Landmark {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "landmark";
    static constexpr Label sensors[] = {{"landmark", "m"}};
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<3>(motion), scene.landmark - get<0>(motion)));
    }

    KFLEET_FN static auto locate(const auto& motion, const auto& readings,
                                 const auto& /*parameters*/) {
      return get<0>(motion) + to_world(get<3>(motion), get<0>(readings));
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

  /// Has the derivatives of a motion whose `shift` swings with its attitude.
  KFLEET_FN static auto swung(const auto& motion, const auto* shift) {
    const auto& turn = get<3>(motion).tangent;
    return tuple(get<0>(motion) + cross(turn, Vector<3>::load(shift)),
                 get<1>(motion) + cross(turn, Vector<3>::load(shift + 3)),
                 get<2>(motion) + cross(turn, Vector<3>::load(shift + 6)), get<3>(motion));
  }

  static Keys keys() {
    const std::string unit = "m/s^3/sqrt(Hz)";
    return {on_a_log("0", number_key("path.jerk_density", unit, Bound::non_negative,
                                     "White jerk that takes each run's truth off the path")),
            gravity_key(),
            number_key("filter.jerk_density", unit, Bound::non_negative,
                       "The white jerk that the filter takes to drive the position")};
  }

  static Parameters<double> read_parameters(const Settings& settings) {
    return {settings.number("environment.gravity"), settings.number("filter.jerk_density"),
            settings.number("path.jerk_density")};
  }

  static void configure(const Settings& settings, auto& setup) {
    if (settings.number("path.jerk_density") > 0) setup.let_truth_wander();
  }

  static constexpr const char* study =
      R"toml(# A rover on uneven ground, mapping landmarks of unequal noise with three of them known.
# The terrain's size, the IMU's rate and the landmarks' noise are those of Aghili, §V. The other
# values are ours.
runs = 1024
duration = 120
initial_sigma = { position = 0.3, velocity = 0.05, acceleration = 0.05, attitude = "1 deg" }

[path]
shape = "waypoints"
waypoints = [[0, -26], [11, -17], [8, 2], [12, 20], [0, 27], [-11, 15], [-10, -14], [0, -26]]
speed = 1
hill_height = 1
hill_spacing = 25
jerk_density = 0

[environment]
gravity = 9.80665

[landmarks]
points = [
  [-12, -28, 1], [14, -22, 3], [1, -8, 2], [-14, -8, 0], [15, -4, 1], [-3, 8, 3],
  [14, 11, 0], [-15, 9, 2], [7, 29, 1], [-9, 26, 2], [2, 18, 0], [-4, -18, 1],
]
known = 3
noise_factors = [0.4, 0.6, 0.8, 1]

[rates]
gyro = 20
accel = 20
landmark = 10

[sensors]
gyro = { noise_density = "3 deg/sqrt(h)", bias = "random", bias_sigma = "0.5 deg/s", bias_walk = 2e-5 }
accel = { noise_density = 0.005, bias = "random", bias_sigma = 0.1, bias_walk = 5e-4 }
landmark = { noise = 0.25, max = 30 }

[filter]
jerk_density = 0.05
map.noise_window = 200
)toml";
};

}  // namespace kfleet::models
