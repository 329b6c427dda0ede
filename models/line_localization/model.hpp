#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// A vehicle on a line among known landmarks, with biased speed and range (Perera 2006, §2.2).
struct LineLocalization {
  static constexpr const char* summary =
      "Position on a line, with biased speed and ranges to known landmarks";

  using Motion = Blocks<Scalar>;
  static constexpr Label states[] = {{"position", "m"}};

  struct Process {
    using Sensors = Blocks<Biased<Scalar>>;
    static constexpr const char* name = "odometry";
    static constexpr Label sensors[] = {{"speed", "m/s"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*parameters*/) {
      const auto& [position] = motion;
      const auto& [speed] = inputs;
      return tuple(position + speed * dt);
    }

    static auto inputs_along(const PathStep& step, const auto& /*parameters*/) {
      return tuple(step.displacement().x / step.dt());
    }
  };

  /// The signed distance to a landmark, positive ahead.
  struct Range {
    using Sensors = Blocks<Biased<Scalar>>;
    static constexpr const char* name = "scan";
    static constexpr Label sensors[] = {{"range", "m"}};
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position] = motion;
      return tuple(scene.landmark.x - position);
    }
  };

  /// An absolute position without a bias.
  struct Fix {
    using Sensors = Blocks<Scalar>;
    static constexpr const char* name = "fix";
    static constexpr Label sensors[] = {{"fix", "m"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) { return motion; }
  };

  using Measurements = Tuple<Range, Fix>;

  static Keys keys() {
    return {flag_key("filter.use_fix",
                     "Use the absolute fix; without it position and range bias are one")};
  }

  static void configure(const Settings& settings, auto& setup) {
    if (!settings.flag("filter.use_fix")) setup.switch_off(Fix{});
  }

  static constexpr const char* study =
      R"toml(# A vehicle on a line, with three landmarks and an absolute fix.
# The system is that of Perera 2006, §2.2 and §3. The values are ours.
duration = 60
initial_sigma = { position = 0.5 }

[path]
shape = "straight"
speed = 1

[landmarks]
layout = "line"
count = 3
spacing = 40

[rates]
odometry = 10
scan = 10
fix = 1

[sensors]
speed = { noise = 0.1, bias = "random", bias_sigma = 0.3, bias_walk = 0.002 }
range = { noise = 0.2, bias = "random", bias_sigma = 0.5 }
fix = { noise = 1 }

[filter]
use_fix = true
)toml";
};

}  // namespace kfleet::models
