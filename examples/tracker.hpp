#pragma once

#include <kfleet/model.hpp>

/// A target that keeps its velocity but for random pushes, and a radar that sees where it is.
struct Tracker {
  using Label = kfleet::Label;
  using Plane = kfleet::Vector<2>;

  using Motion = kfleet::Blocks<Plane, Plane>;
  static constexpr Label states[] = {{"position", "m"}, {"velocity", "m/s"}};

  /// The filter takes the push for zero. Its noise is what really moves the target.
  struct Process {
    using Sensors = kfleet::Blocks<Plane>;
    static constexpr const char* name = "step";
    static constexpr Label sensors[] = {{"push", "m/s^2"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*parameters*/) {
      const auto& [position, velocity] = motion;
      const auto& [push] = inputs;
      return kfleet::tuple(position + dt * velocity + (dt * dt / 2) * push, velocity + dt * push);
    }
  };

  struct Radar {
    using Sensors = kfleet::Blocks<Plane>;
    static constexpr const char* name = "radar";
    static constexpr Label sensors[] = {{"fix", "m"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      const auto& [position, velocity] = motion;
      return kfleet::tuple(position);
    }
  };

  using Measurements = kfleet::Tuple<Radar>;

  static constexpr const char* study = R"(
    duration = 60
    initial_state = { position = [0, 0], velocity = [10, 5] }
    initial_sigma = { position = 5, velocity = 2 }
    rates = { step = 10, radar = 10 }
    sensors.push.noise = 1
    sensors.fix.noise = 3
  )";
};
