#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// Three gyros with their biases, and an absolute attitude or known directions (Roumeliotis,
/// Sukhatme and Bekey, §5.2).
struct Attitude {
  static constexpr const char* summary =
      "Attitude and gyro biases, from absolute attitudes or known directions";

  using Motion = Blocks<Rotation>;
  static constexpr Label states[] = {{"attitude", "rad"}};
  static constexpr bool offers_feedforward = true;

  /// What each direction sensor reads while the body is aligned with the world.
  template <class T>
  struct Parameters {
    Vec3<T> sun;
    Vec3<T> magnetic_field;
    T gravity;
  };

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>>;
    static constexpr const char* name = "gyro";
    static constexpr Label sensors[] = {{"gyro", "rad/s"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*parameters*/) {
      const auto& [attitude] = motion;
      const auto& [rate] = inputs;
      return tuple(turned(attitude, dt * rate));
    }

    static auto inputs_along(const PathStep& step, const auto& /*parameters*/) {
      return tuple(step.body_rate());
    }
  };

  struct Fix {
    using Sensors = Blocks<Rotation>;
    static constexpr const char* name = "attitude";
    static constexpr Label sensors[] = {{"attitude", "rad"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) { return motion; }
  };

  struct Sun {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "sun";
    static constexpr Label sensors[] = {{"sun", "rad"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<0>(motion), scene.parameters.sun));
    }
  };

  /// An accelerometer on a body that does not accelerate.
  struct Gravity {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "gravity";
    static constexpr Label sensors[] = {{"gravity", "m/s^2"}};

    template <class T>
    KFLEET_FN static auto predict(const auto& motion, const Scene<Attitude, T>& scene) {
      return tuple(to_body(get<0>(motion), vec(T(0), T(0), scene.parameters.gravity)));
    }
  };

  struct Magnetometer {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "magnetometer";
    static constexpr Label sensors[] = {{"magnetometer", "T"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<0>(motion), scene.parameters.magnetic_field));
    }
  };

  using Measurements = Tuple<Fix, Sun, Gravity, Magnetometer>;

  static Keys keys() {
    return {choices_key("filter.aids", {"attitude", "sun", "gravity", "magnetometer"},
                        "What corrects the gyros"),
            numbers_key("environment.sun", 3, "", Bound::any, "Points to it; of any length"),
            numbers_key("environment.magnetic_field", 3, "T", Bound::any, "Along the world's axes"),
            gravity_key()};
  }

  static Parameters<double> read_parameters(const Settings& settings) {
    const auto direction_for = [&](const char* aid, const char* key) {
      if (!settings.lists("filter.aids", aid)) return vec(0.0, 0.0, 0.0);
      const Vec3<double> given = settings.vector3(key);
      if (dot(given, given) == 0) settings.reject(key, "expected a vector with a direction");
      return given;
    };
    const Vec3<double> sun = direction_for("sun", "environment.sun");
    const double length = dot(sun, sun) > 0 ? std::sqrt(dot(sun, sun)) : 1;
    return {{sun.x / length, sun.y / length, sun.z / length},
            direction_for("magnetometer", "environment.magnetic_field"),
            settings.lists("filter.aids", "gravity") ? settings.number("environment.gravity") : 0};
  }

  static void configure(const Settings& settings, auto& setup) {
    setup.use_if_listed(settings, "filter.aids", Fix{}, Sun{}, Gravity{}, Magnetometer{});
  }

  static constexpr const char* study =
      R"toml(# A swaying body with drifting gyros, held by attitudes of 3 degrees.
# The system is that of Roumeliotis et al., §5.2. The values are ours.
duration = "5 min"
initial_sigma = { attitude = "3 deg" }

[path]
sway = ["20 deg", "15 deg", "10 deg"]

[environment]
sun = [1, 0, 1]
magnetic_field = [0, "20 uT", "-45 uT"]
gravity = 9.80665

[rates]
gyro = 50
attitude = 1
sun = 1
gravity = 10
magnetometer = 10

[sensors]
gyro = { noise_density = "3 deg/sqrt(h)", bias = "random", bias_sigma = "0.5 deg/s", bias_walk = 2e-5 }
attitude = { noise = "3 deg" }
sun = { noise = "1 deg" }
gravity = { noise = 0.5 }
magnetometer = { noise = "1 uT" }

[filter]
aids = ["attitude"]
)toml";
};

}  // namespace kfleet::models
