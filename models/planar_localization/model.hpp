#pragma once

#include "kernels/model/shape.hpp"

namespace kfleet {

/// A wheeled vehicle among known landmarks, with biased odometry and a biased range-bearing sensor
/// (Perera 2006, §2). The position is that of the rear axle's centre.
struct PlanarLocalization {
  using Motion = Blocks<Vector<2>, Angle>;  // position, heading

  template <class T>
  struct Vehicle {
    T steered;  ///< 1 for a bicycle, 0 for a unicycle
    T per_wheelbase;
    Vec2<T> sensor_offset;
  };

  struct Process {
    using Sensors = Blocks<Biased<Scalar>, Biased<Scalar>>;  // speed; steering or turn rate

    /// Along the arc that constant inputs drive. Its chord lies along the mid-interval heading.
    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Vehicle<T>& vehicle) {
      const auto& [position, heading] = motion;
      const auto& [speed, turning] = inputs;
      const auto turn_rate = select(vehicle.steered > T(0),
                                    speed * quick_tan(turning) * vehicle.per_wheelbase, turning);
      const auto half_turn = turn_rate * (dt * constant<T>(0.5));
      const auto chord = speed * dt * sinc(half_turn);
      return tuple(position + chord * direction(heading + half_turn), heading + turn_rate * dt);
    }
  };

  struct RangeBearing {
    using Sensors = Blocks<Biased<Scalar>, Biased<Angle>>;
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, heading] = motion;
      const auto sensor = position + rotate(sincos(heading), scene.vehicle.sensor_offset);
      const auto [range, angle] = polar(horizontal(scene.landmark) - sensor);
      return tuple(range, angle - heading);
    }
  };

  using Measurements = Tuple<RangeBearing>;
};

}  // namespace kfleet
