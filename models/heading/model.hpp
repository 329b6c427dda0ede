#pragma once

#include "kernels/model/shape.hpp"

namespace kfleet {

/// One gyro with its bias, and an absolute heading (Roumeliotis, Sukhatme and Bekey, §5.1).
struct Heading {
  using Motion = Blocks<Angle>;
  static constexpr bool offers_feedforward = true;

  template <class T>
  struct Vehicle {};

  struct Process {
    using Sensors = Blocks<Biased<Scalar>>;  // gyro

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*vehicle*/) {
      const auto& [heading] = motion;
      const auto& [rate] = inputs;
      return tuple(heading + rate * dt);
    }
  };

  struct Compass {
    using Sensors = Blocks<Angle>;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) { return motion; }
  };

  using Measurements = Tuple<Compass>;
};

}  // namespace kfleet
