#pragma once

#include "kernels/model/shape.hpp"

namespace kfleet {

/// A vehicle on a line among known landmarks, with biased speed and range (Perera 2006, §2.2).
struct LineLocalization {
  using Motion = Blocks<Scalar>;  // position

  template <class T>
  struct Vehicle {};

  struct Process {
    using Sensors = Blocks<Biased<Scalar>>;  // speed

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*vehicle*/) {
      const auto& [position] = motion;
      const auto& [speed] = inputs;
      return tuple(position + speed * dt);
    }
  };

  /// The signed distance to a landmark, positive ahead.
  struct Range {
    using Sensors = Blocks<Biased<Scalar>>;
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position] = motion;
      return tuple(scene.landmark.x - position);
    }
  };

  /// An absolute position without a bias.
  struct Fix {
    using Sensors = Blocks<Scalar>;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) { return motion; }
  };

  using Measurements = Tuple<Range, Fix>;
};

}  // namespace kfleet
