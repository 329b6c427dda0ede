#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// A wheeled vehicle among known landmarks, with biased odometry and a biased range-bearing sensor
/// (Perera 2006, §2). The position is that of the rear axle's centre.
struct PlanarLocalization {
  static constexpr const char* summary =
      "Pose of a wheeled vehicle among known landmarks, with four sensor biases";

  using Motion = Blocks<Vector<2>, Angle>;
  static constexpr Label states[] = {{"position", "m", "x y"}, {"heading", "rad"}};

  template <class T>
  struct Parameters {
    T steered;  ///< 1 for a bicycle, 0 for a unicycle
    T per_wheelbase;
    Vec2<T> sensor_offset;
  };

  struct Process {
    using Sensors = Blocks<Biased<Scalar>, Biased<Scalar>>;
    static constexpr const char* name = "odometry";
    static constexpr Label sensors[] = {{"speed", "m/s"},
                                        {"steering", "rad", nullptr, Sense::leftward}};

    /// Along the arc that constant inputs drive. Its chord lies along the mid-interval heading.
    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Parameters<T>& parameters) {
      const auto& [position, heading] = motion;
      const auto& [speed, turning] = inputs;
      const auto turn_rate = select(parameters.steered > T(0),
                                    speed * quick_tan(turning) * parameters.per_wheelbase, turning);
      const auto half_turn = turn_rate * (dt * constant<T>(0.5));
      const auto chord = speed * dt * sinc(half_turn);
      return tuple(position + chord * direction(heading + half_turn), heading + turn_rate * dt);
    }

    static Tuple<double, double> inputs_along(const PathStep& step, const auto& parameters) {
      const double turn = step.turn();
      const auto along = direction(step.heading() + turn / 2);
      const Vec3<double> chord = step.displacement();
      const double distance = (chord.x * along.x + chord.y * along.y) / sinc(turn / 2);
      if (parameters.steered == 0) return tuple(distance / step.dt(), turn / step.dt());
      return tuple(distance / step.dt(),
                   distance == 0 ? 0 : std::atan(turn / (distance * parameters.per_wheelbase)));
    }
  };

  struct RangeBearing {
    using Sensors = Blocks<Biased<Scalar>, Biased<Angle>>;
    static constexpr const char* name = "scan";
    static constexpr Label sensors[] = {{"range", "m"},
                                        {"bearing", "rad", nullptr, Sense::leftward}};
    static constexpr bool sights_landmarks = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, heading] = motion;
      const auto sensor = position + rotate(sincos(heading), scene.parameters.sensor_offset);
      const auto [range, angle] = polar(horizontal(scene.landmark) - sensor);
      return tuple(range, angle - heading);
    }
  };

  using Measurements = Tuple<RangeBearing>;

  static constexpr Alternative alternatives[] = {{"steering", {"turn_rate", "rad/s"}}};

  static Keys keys() {
    return {choice_key("parameters.kind", {"bicycle", "unicycle"},
                       "A bicycle reads speed and steering, a unicycle speed and turn_rate"),
            number_key("parameters.wheelbase", "m", Bound::positive, "Between a bicycle's axles"),
            numbers_key("parameters.sensor_offset", 2, "m", Bound::any,
                        "Of the range-bearing sensor from the rear axle: forward, left")};
  }

  static Parameters<double> read_parameters(const Settings& settings) {
    const Vec2<double> offset = settings.vector2("parameters.sensor_offset");
    if (settings.text("parameters.kind") != "bicycle") return {0, 0, offset};
    return {1, 1 / settings.number("parameters.wheelbase"), offset};
  }

  static void configure(const Settings& settings, auto& setup) {
    const std::string kind = settings.text("parameters.kind");
    if (settings.text("filter.parameters.kind") != kind)
      settings.reject("filter.parameters.kind",
                      "must equal parameters.kind, which decides the sensors");
    if (kind != "bicycle") setup.use(alternatives[0]);
  }

  static constexpr const char* study =
      R"toml(# A car on a circle among 25 landmarks, learning four sensor biases.
# The true biases are those of Perera 2006, §4.1. The other values are ours.
duration = 60
initial_sigma = { position = 0.1, heading = "1 deg" }

[path]
shape = "circle"
radius = 20
speed = 3

[parameters]
kind = "bicycle"
wheelbase = 2.5
sensor_offset = [0.5, 0]

[landmarks]
layout = "rings"
count = 25
radii = [12, 28]
nearest = 4

[rates]
odometry = 10
scan = 10

[sensors]
speed = { noise = 0.1, bias = 0.25, bias_sigma = 0.3, bias_walk = 0.002 }
steering = { noise = "0.5 deg", bias = "1 deg", bias_sigma = "1.5 deg", bias_walk = 0.0002 }
turn_rate = { noise = "0.5 deg/s", bias = "1 deg/s", bias_sigma = "1.5 deg/s", bias_walk = 0.0002 }
range = { noise = 0.1, bias = 0.5, bias_sigma = 0.6 }
bearing = { noise = "0.5 deg", bias = "2 deg", bias_sigma = "3 deg" }
)toml";
};

}  // namespace kfleet::models
