#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// One gyro with its bias, and an absolute heading (Roumeliotis, Sukhatme and Bekey, §5.1).
struct Heading {
  static constexpr const char* summary =
      "Heading and gyro bias, from a gyro and an absolute heading";

  using Motion = Blocks<Angle>;
  static constexpr Label states[] = {{"heading", "rad"}};
  static constexpr bool offers_feedforward = true;

  struct Process {
    using Sensors = Blocks<Biased<Scalar>>;
    static constexpr const char* name = "gyro";
    static constexpr Label sensors[] = {{"gyro", "rad/s"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*parameters*/) {
      const auto& [heading] = motion;
      const auto& [rate] = inputs;
      return tuple(heading + rate * dt);
    }

    static auto inputs_along(const PathStep& step, const auto& /*parameters*/) {
      return tuple(step.turn() / step.dt());
    }
  };

  struct Compass {
    using Sensors = Blocks<Angle>;
    static constexpr const char* name = "heading";
    static constexpr Label sensors[] = {{"heading", "rad", nullptr, Sense::heading}};

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) { return motion; }
  };

  using Measurements = Tuple<Compass>;

  static constexpr const char* study = R"toml(# A drifting gyro, held by a compass of 3 degrees.
# The system and the compass are those of Roumeliotis et al., §5.1. The other values are ours.
duration = "5 min"
initial_sigma = { heading = "3 deg" }

[rates]
gyro = 10
heading = 1

[sensors]
gyro = { noise_density = 0.01, bias = "random", bias_sigma = 0.01, bias_walk = 0.001 }
heading = { noise = "3 deg" }
)toml";
};

}  // namespace kfleet::models
