#pragma once

#include <kfleet/model.hpp>

/// A wheeled robot that follows the study's [path]. An IMU in the plane drives its filter, and an
/// antenna on a mast and its wheels' grip correct it.
struct Rover {
  using Label = kfleet::Label;
  using Plane = kfleet::Vector<2>;
  using Scalar = kfleet::Scalar;

  // The path gives the truth of the states with these names.
  using Motion = kfleet::Blocks<Plane, Plane, kfleet::Angle>;
  static constexpr Label states[] = {{"position", "m"}, {"velocity", "m/s"}, {"heading", "rad"}};

  template <class T>
  struct Parameters {
    kfleet::Vec2<T> antenna;
  };
  static constexpr Label parameters[] = {{"antenna", "m"}};

  struct Process {
    using Sensors = kfleet::Blocks<Plane, kfleet::Biased<Scalar>>;
    static constexpr const char* name = "imu";
    static constexpr Label sensors[] = {{"accel", "m/s^2"}, {"gyro", "rad/s"}};

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const auto& /*parameters*/) {
      const auto& [position, velocity, heading] = motion;
      const auto& [force, rate] = inputs;
      const T half_dt = T(0.5) * dt;
      const auto gained = dt * kfleet::rotate(kfleet::sincos(heading + half_dt * rate), force);
      return kfleet::tuple(position + dt * velocity + half_dt * gained, velocity + gained,
                           heading + dt * rate);
    }

    /// What ideal sensors read over one step of the path. This is what makes a model follow it.
    static auto inputs_along(const kfleet::PathStep& step, const auto& /*parameters*/) {
      return kfleet::tuple(kfleet::horizontal(step.body_force(0)), step.turn() / step.dt());
    }
  };

  struct Antenna {
    using Sensors = kfleet::Blocks<Plane>;
    static constexpr const char* name = "gnss";
    static constexpr Label sensors[] = {{"fix", "m", "east north", kfleet::Sense::in_world}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, velocity, heading] = motion;
      return kfleet::tuple(position +
                           kfleet::rotate(kfleet::sincos(heading), scene.parameters.antenna));
    }
  };

  /// It does not slide sideways. A constraint reads zero, so a log needs no file for it.
  struct Grip {
    using Sensors = kfleet::Blocks<Scalar>;
    static constexpr const char* name = "grip";
    static constexpr Label sensors[] = {{"sideways", "m/s"}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      const auto& [position, velocity, heading] = motion;
      return kfleet::tuple(kfleet::rotate(kfleet::sincos(-heading), velocity).y);
    }
  };

  using Measurements = kfleet::Tuple<Antenna, Grip>;

  static kfleet::Keys keys() {
    return {kfleet::flag_key("filter.grips", "Assume that the rover does not slide sideways")};
  }

  static void configure(const kfleet::Settings& settings, auto& setup) {
    if (!settings.flag("filter.grips")) setup.switch_off(Grip{});
  }

  static constexpr const char* study = R"toml(
    duration = 60
    path = { shape = "figure-eight", radius = 15, speed = 2 }
    initial_sigma = { position = 0.3, velocity = 0.1, heading = "2 deg" }
    parameters.antenna = [0.4, 0.1]
    rates = { imu = 25, gnss = 2, grip = 5 }
    filter.grips = true

    [sensors]
    accel.noise_density = 0.02
    gyro = { noise_density = 0.002, bias = "random", bias_sigma = "0.3 deg/s" }
    fix.noise = 0.3
    sideways.noise = 0.05
  )toml";
};
