#pragma once

#include "kernels/model/shape.hpp"

namespace kfleet {

/// Three gyros with their biases, and an absolute attitude or known directions (Roumeliotis,
/// Sukhatme and Bekey, §5.2).
struct Attitude {
  using Motion = Blocks<Rotation>;
  static constexpr bool offers_feedforward = true;

  /// What each direction sensor reads while the body is aligned with the world.
  template <class T>
  struct Vehicle {
    Vec3<T> sun;
    Vec3<T> magnetic_field;
    T gravity;
  };

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>>;  // gyro

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*vehicle*/) {
      const auto& [attitude] = motion;
      const auto& [rate] = inputs;
      return tuple(turned(attitude, dt * rate));
    }
  };

  struct Fix {
    using Sensors = Blocks<Rotation>;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) { return motion; }
  };

  struct Sun {
    using Sensors = Blocks<Vector<3>>;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<0>(motion), scene.vehicle.sun));
    }
  };

  /// An accelerometer on a body that does not accelerate.
  struct Gravity {
    using Sensors = Blocks<Vector<3>>;

    template <class T>
    KFLEET_FN static auto predict(const auto& motion, const Scene<Attitude, T>& scene) {
      return tuple(to_body(get<0>(motion), vec(T(0), T(0), scene.vehicle.gravity)));
    }
  };

  struct Magnetometer {
    using Sensors = Blocks<Vector<3>>;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<0>(motion), scene.vehicle.magnetic_field));
    }
  };

  using Measurements = Tuple<Fix, Sun, Gravity, Magnetometer>;
};

}  // namespace kfleet
