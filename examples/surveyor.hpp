#pragma once

#include <kfleet/model.hpp>

/// A platform that keeps its bearing while it moves, and maps the posts that its camera sees.
struct Surveyor {
  using Label = kfleet::Label;
  using Plane = kfleet::Vector<2>;

  using Motion = kfleet::Blocks<Plane>;
  static constexpr Label states[] = {{"position", "m", "x y"}};
  static constexpr int landmark_dof = 2;  // This is what makes it map.

  struct Process {
    using Sensors = kfleet::Blocks<kfleet::Biased<Plane>>;
    static constexpr const char* name = "odometry";
    static constexpr Label sensors[] = {{"drift", "m/s"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*parameters*/) {
      const auto& [position] = motion;
      const auto& [drift] = inputs;
      return kfleet::tuple(position + dt * drift);
    }

    static auto inputs_along(const kfleet::PathStep& step, const auto& /*parameters*/) {
      return kfleet::tuple((1 / step.dt()) * kfleet::horizontal(step.displacement()));
    }
  };

  struct Camera {
    using Sensors = kfleet::Blocks<Plane>;
    static constexpr const char* name = "scan";
    static constexpr Label sensors[] = {{"offset", "m"}};
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position] = motion;
      return kfleet::tuple(kfleet::horizontal(scene.landmark) - position);
    }

    /// The other way round: where an observation puts its landmark.
    KFLEET_FN static auto locate(const auto& motion, const auto& readings,
                                 const auto& /*parameters*/) {
      const auto& [position] = motion;
      const auto& [offset] = readings;
      return position + offset;
    }

    KFLEET_FN static auto is_in_view(const auto& readings, const auto& reach) {
      const auto& [offset] = readings;
      return kfleet::dot(offset, offset) <= reach.x * reach.x;
    }
  };

  using Measurements = kfleet::Tuple<Camera>;

  static constexpr const char* study = R"toml(
    duration = 45
    runs = 2048
    initial_sigma.position = 0.02
    landmarks.count = 12
    rates = { odometry = 10, scan = 5 }
    sensors.drift = { noise = 0.2, bias = "random", bias_sigma = 0.1 }
    sensors.offset = { noise = 0.2, max = 15 }
  )toml";
};
