#pragma once

#include "models/planar_localization/model.hpp"

namespace kfleet::models {

/// The vehicle of PlanarLocalization, mapping its landmarks as it goes (Perera et al., "Sensor Bias
/// Correction in SLAM").
struct PlanarSlam {
  static constexpr const char* summary =
      "Pose of a wheeled vehicle, four sensor biases, and a map that grows";

  using Motion = PlanarLocalization::Motion;
  static constexpr const auto& states = PlanarLocalization::states;
  static constexpr int landmark_dof = 2;

  template <class T>
  struct Parameters {
    T steered;
    T per_wheelbase;
    Vec2<T> sensor_offset;
    T encoder_offset;  ///< To the left of the rear axle's centre
  };

  struct Process {
    using Sensors = PlanarLocalization::Process::Sensors;
    static constexpr const char* name = PlanarLocalization::Process::name;
    static constexpr const auto& sensors = PlanarLocalization::Process::sensors;

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Parameters<T>& parameters) {
      const auto& [wheel_speed, turning] = inputs;
      const T inward = parameters.steered * parameters.encoder_offset * parameters.per_wheelbase;
      const auto speed = wheel_speed / (T(1) - inward * quick_tan(turning)) +
                         (T(1) - parameters.steered) * parameters.encoder_offset * turning;
      return PlanarLocalization::Process::step(
          motion, tuple(speed, turning), dt,
          PlanarLocalization::Parameters<T>{parameters.steered, parameters.per_wheelbase,
                                            parameters.sensor_offset});
    }

    static auto inputs_along(const PathStep& step, const Parameters<double>& parameters) {
      const auto [speed, turning] = PlanarLocalization::Process::inputs_along(step, parameters);
      return tuple(speed - parameters.encoder_offset * step.turn() / step.dt(), turning);
    }
  };

  struct RangeBearing : PlanarLocalization::RangeBearing {
    KFLEET_FN static auto locate(const auto& motion, const auto& readings, const auto& parameters) {
      const auto& [position, heading] = motion;
      const auto& [range, bearing] = readings;
      return position + rotate(sincos(heading), parameters.sensor_offset) +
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

  /// Has the derivatives of a motion whose `shift` swings with its heading.
  KFLEET_FN static auto swung(const auto& motion, const auto* shift) {
    const auto& [position, heading] = motion;
    return tuple(position + heading * vec(-shift[1], shift[0]), heading);
  }

  static constexpr const auto& alternatives = PlanarLocalization::alternatives;

  static Keys keys() {
    Keys all = PlanarLocalization::keys();
    all.push_back(number_key("parameters.encoder_offset", "m", Bound::any,
                             "Of the wheel whose speed is read, left of the rear axle's centre"));
    return all;
  }

  static Parameters<double> read_parameters(const Settings& settings) {
    const auto [steered, per_wheelbase, sensor_offset] =
        PlanarLocalization::read_parameters(settings);
    return {steered, per_wheelbase, sensor_offset, settings.number("parameters.encoder_offset")};
  }

  static void configure(const Settings& settings, auto& setup) {
    PlanarLocalization::configure(settings, setup);
  }

  static constexpr const char* study =
      R"toml(# A car on a circle, mapping 25 landmarks through clutter while it learns four sensor biases.
# The true biases are those of Table 1 in Perera et al. The other values are ours.
runs = 1024
duration = 60
initial_sigma = { position = 0.01, heading = "0.1 deg" }  # The start all but defines the frame.

[path]
shape = "circle"
radius = 20
speed = 3

[parameters]
kind = "bicycle"
wheelbase = 2.5
sensor_offset = [0.5, 0]
encoder_offset = 0

[landmarks]
layout = "rings"
count = 25
radii = [12, 28]
detection = 0.9
clutter = 0.5

[rates]
odometry = 10
scan = 10

[sensors]
speed = { noise = 0.1, bias = 0.25, bias_sigma = 0.3, bias_walk = 0.002 }
steering = { noise = "0.5 deg", bias = "1 deg", bias_sigma = "1.5 deg", bias_walk = 0.0002 }
turn_rate = { noise = "0.5 deg/s", bias = "1 deg/s", bias_sigma = "1.5 deg/s", bias_walk = 0.0002 }
range = { noise = 0.1, bias = 0.5, bias_sigma = 0.6, max = 20 }
bearing = { noise = "0.5 deg", bias = "2 deg", bias_sigma = "3 deg" }

[filter]
association = "nearest"
gate = 0.999
)toml";
};

}  // namespace kfleet::models
