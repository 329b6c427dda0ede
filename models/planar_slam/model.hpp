#pragma once

#include "models/planar_localization/model.hpp"

namespace kfleet {

/// The vehicle of PlanarLocalization, mapping its landmarks as it goes (Perera et al., "Sensor Bias
/// Correction in SLAM").
struct PlanarSlam {
  using Motion = PlanarLocalization::Motion;
  static constexpr int landmark_dof = 2;

  template <class T>
  struct Vehicle {
    T steered;
    T per_wheelbase;
    Vec2<T> sensor_offset;
    T encoder_offset;  ///< To the left of the rear axle's centre
  };

  struct Process {
    using Sensors = PlanarLocalization::Process::Sensors;

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Vehicle<T>& vehicle) {
      const auto& [wheel_speed, turning] = inputs;
      const T inward = vehicle.steered * vehicle.encoder_offset * vehicle.per_wheelbase;
      const auto speed = wheel_speed / (T(1) - inward * quick_tan(turning)) +
                         (T(1) - vehicle.steered) * vehicle.encoder_offset * turning;
      return PlanarLocalization::Process::step(
          motion, tuple(speed, turning), dt,
          PlanarLocalization::Vehicle<T>{vehicle.steered, vehicle.per_wheelbase,
                                         vehicle.sensor_offset});
    }
  };

  struct RangeBearing : PlanarLocalization::RangeBearing {
    KFLEET_FN static auto locate(const auto& motion, const auto& readings, const auto& vehicle) {
      const auto& [position, heading] = motion;
      const auto& [range, bearing] = readings;
      return position + rotate(sincos(heading), vehicle.sensor_offset) +
             range * direction(heading + bearing);
    }

    /// Within the range's own noise of the sensor, a bearing means nothing.
    template <class T>
    KFLEET_FN static auto is_too_close(const auto& readings, const T* variances) {
      return value_of(get<0>(readings)) <= T(3) * sqrt(variances[0]);
    }

    KFLEET_FN static auto is_in_view(const auto& readings, const auto& reach) {
      const auto& [range, bearing] = readings;
      return range <= reach.x && abs(bearing) <= reach.y;
    }

    /// Evenly over the area in view, for `shares` that are uniform from −1 to 1.
    KFLEET_FN static auto clutter(const auto& shares, const auto& reach) {
      return tuple(reach.x * sqrt(abs(shares.x)), reach.y * shares.y);
    }
  };

  using Measurements = Tuple<RangeBearing>;

  /// Has the slopes of a motion whose `shift` swings with its heading.
  KFLEET_FN static auto swung(const auto& motion, const auto* shift) {
    const auto& [position, heading] = motion;
    return tuple(position + heading * vec(-shift[1], shift[0]), heading);
  }
};

}  // namespace kfleet
