#pragma once

#include <kfleet/model.hpp>

namespace kfleet::models {

/// A strapdown INS on a car, with switchable aids (Liu, Adams and Ibañez-Guzmán). The errors of
/// this state are Pinson's nine. The position is that of the IMU.
template <bool ImuBiases>
struct AidedInsWith {
  static constexpr const char* summary =
      "A strapdown INS on a car, aided by wheels, a heading gyro, GNSS or an altimeter";

  using Motion = Blocks<Vector<3>, Vector<3>, Rotation>;
  static constexpr Label states[] = {
      {"position", "m", "x y z"}, {"velocity", "m/s", "vx vy vz"}, {"attitude", "rad"}};
  static constexpr bool measures_with_inputs = true;
  using Larger = AidedInsWith<true>;

  template <class T>
  struct Parameters {
    T gravity;
    T track;
    Vec3<T> imu_offset;   ///< From the rear axle's centre
    Vec3<T> gnss_offset;  ///< From the IMU
    T fej_terms;          ///< 1 if the IMU moves sideways in a bend, 0 for v_y = 0
    T published;          ///< 1 for the paper's H (20)
  };

  struct Process {
    using Axes = std::conditional_t<ImuBiases, Biased<Vector<3>>, Vector<3>>;
    using Sensors = Blocks<Axes, Axes>;
    static constexpr const char* name = "imu";
    static constexpr Label sensors[] = {{"accel", "m/s^2"}, {"gyro", "rad/s"}};

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Parameters<T>& parameters) {
      const auto& [position, velocity, attitude] = motion;
      const auto& [force, rate] = inputs;
      const T half_dt = dt * constant<T>(0.5);
      const auto midway = turned(attitude, half_dt * rate);
      const auto push = to_world(midway, dt * force);
      const auto gained = vec(push.x, push.y, push.z - parameters.gravity * dt);
      return tuple(position + dt * velocity + half_dt * gained, velocity + gained,
                   turned(midway, half_dt * rate));
    }

    static auto inputs_along(const PathStep& step, const Parameters<double>& parameters) {
      return tuple(step.body_force(parameters.gravity), step.body_rate());
    }
  };

  /// The velocity of the rear axle's centre, along the body's axes. The paper's H takes the
  /// estimated attitude for exact, and its kinematics know no roll or pitch rate.
  template <class T>
  KFLEET_FN static auto axle_velocity(const auto& motion, const auto& yaw_rate,
                                      const Scene<AidedInsWith, T>& scene) {
    const auto& [position, velocity, attitude] = motion;
    const Parameters<T>& parameters = scene.parameters;
    const T full = T(1) - parameters.published;
    const auto estimated = get<2>(Motion::load(scene.estimate));
    const auto imu =
        full * to_body(attitude, velocity) + parameters.published * to_body(estimated, velocity);
    const Vec3<T> rate = gyro_of(scene);
    const auto fej_term = cross(vec(full * rate.x, full * rate.y, yaw_rate), parameters.imu_offset);
    return imu - vec(fej_term.x, parameters.fej_terms * fej_term.y, fej_term.z);
  }

  template <class T>
  KFLEET_FN static Vec3<T> gyro_of(const Scene<AidedInsWith, T>& scene) {
    const Vec3<T> read = get<1>(Process::Sensors::load(scene.inputs));
    if constexpr (ImuBiases) {
      return read - get<1>(Process::Sensors::load(scene.estimate + Motion::size));
    } else {
      return read;
    }
  }

  /// Standing still, the INS levels itself on gravity.
  struct Alignment {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "alignment";
    static constexpr Label sensors[] = {{"rest", "m/s"}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      return tuple(get<1>(motion));
    }
  };

  struct Wheels {
    using Sensors = Blocks<Vector<2>, Scalar>;
    static constexpr const char* name = "wheels";
    static constexpr Label sensors[] = {{"wheels", "m/s", "left right"},
                                        {"lateral", "m/s", nullptr, Sense::leftward, true}};

    template <class T>
    KFLEET_FN static auto mismatch(const auto& motion, const auto& readings,
                                   const Scene<AidedInsWith, T>& scene) {
      const auto& [wheels, lateral] = readings;
      const auto axle =
          axle_velocity(motion, (wheels.y - wheels.x) / scene.parameters.track, scene);
      return tuple(axle.x - (wheels.x + wheels.y) * constant<T>(0.5), axle.y - lateral);
    }

    /// Each rear wheel rolls with the forward velocity of its own hub.
    static auto truly_reads(const PathPoint& now, const auto& /*motion*/, const auto& scene) {
      const auto speed_at = [&](double left) {
        const Vec3<double> hub = vec(0.0, left, 0.0) - scene.parameters.imu_offset;
        return (now.body_velocity() + cross(now.body_rate(), hub)).x;
      };
      const double half = scene.parameters.track / 2;
      return tuple(vec(speed_at(half), speed_at(-half)), 0.0);
    }
  };

  /// With wheels, which give the lateral velocity.
  struct VerticalConstraint {
    using Sensors = Blocks<Scalar>;
    static constexpr const char* name = "constraints";
    static constexpr Label sensors[] = {{"vertical", "m/s", nullptr, Sense::leftward}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(axle_velocity(motion, gyro_of(scene).z, scene).z);
    }
  };

  /// Without wheels.
  struct BothConstraints {
    using Sensors = Blocks<Scalar, Scalar>;
    static constexpr const char* name = "constraints";
    static constexpr Label sensors[] = {{"lateral", "m/s", nullptr, Sense::leftward},
                                        {"vertical", "m/s", nullptr, Sense::leftward}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto axle = axle_velocity(motion, gyro_of(scene).z, scene);
      return tuple(axle.y, axle.z);
    }
  };

  /// The heading that a fibre-optic gyro has integrated. Its error walks, and so is a state.
  struct Fog {
    using Sensors = Blocks<Biased<Angle>>;
    static constexpr const char* name = "fog";
    static constexpr Label sensors[] = {{"fog", "rad", nullptr, Sense::heading}};

    template <class T>
    KFLEET_FN static auto predict(const auto& motion, const Scene<AidedInsWith, T>& /*scene*/) {
      const auto forward = to_world(get<2>(motion), vec(T(1), T(0), T(0)));
      return tuple(get<1>(polar(horizontal(forward))));
    }
  };

  struct Gnss {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "gnss";
    static constexpr Label sensors[] = {{"gnss", "m", nullptr, Sense::in_world}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, velocity, attitude] = motion;
      return tuple(position + to_world(attitude, scene.parameters.gnss_offset));
    }
  };

  struct Altimeter {
    using Sensors = Blocks<Scalar>;
    static constexpr const char* name = "altimeter";
    static constexpr Label sensors[] = {{"altimeter", "m"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      return tuple(get<0>(motion).z);
    }
  };

  using Measurements =
      Tuple<Alignment, Wheels, VerticalConstraint, BothConstraints, Fog, Gnss, Altimeter>;

  static Keys keys() {
    return {number_key("parameters.track", "m", Bound::positive, "Between the rear wheels"),
            numbers_key("parameters.imu_offset", 3, "m", Bound::any,
                        "From the rear axle's centre: forward, left, up"),
            numbers_key("parameters.gnss_offset", 3, "m", Bound::any,
                        "Of the antenna, from the rear axle's centre"),
            gravity_key(),
            choices_key("filter.aids", {"wheels", "constraints", "fog", "gnss", "altimeter"},
                        "What corrects the INS"),
            on_a_log("0", number_key("filter.alignment_time", "s", Bound::non_negative,
                                     "For which the vehicle is known to stand; with a log, 0")),
            choice_key("filter.lateral_velocity", {"lever-arm", "zero"},
                       "Of the IMU in a bend: the yaw rate times its offset, or none"),
            flag_key("filter.published",
                     "Use the paper's H: no attitude in the velocity rows, and a white fog error")};
  }

  static Parameters<double> read_parameters(const Settings& settings) {
    const Vec3<double> imu = settings.vector3("parameters.imu_offset");
    const bool has_gnss = settings.lists("filter.aids", "gnss");
    return {settings.number("environment.gravity"),
            settings.number("parameters.track"),
            imu,
            (has_gnss ? settings.vector3("parameters.gnss_offset") : imu) - imu,
            settings.text("filter.lateral_velocity") == "lever-arm" ? 1.0 : 0.0,
            settings.flag("filter.published") ? 1.0 : 0.0};
  }

  static void configure(const Settings& settings, auto& setup) {
    setup.use_if_listed(settings, "filter.aids", Wheels{}, VerticalConstraint{}, BothConstraints{},
                        Fog{}, Gnss{}, Altimeter{});
    if (settings.lists("filter.aids", "wheels")) {
      setup.switch_off(BothConstraints{});
    } else {
      setup.switch_off(VerticalConstraint{});
    }
    setup.stand_for(Alignment{}, settings.number("filter.alignment_time"));
    if (settings.flag("filter.published")) setup.ignore_biases(Fog{});
    setup.mount_at(settings.vector3("parameters.imu_offset"));
  }

  static constexpr const char* study =
      R"toml(# A truck on a hilly loop, its INS aided by wheels, constraints and a heading gyro.
# The loop's length, time and heights are those of Liu et al., §IV. The other values are ours.
duration = 190
initial_sigma = { position = 0.1, velocity = 0.01, attitude = ["0.5 deg", "0.5 deg", "1 deg"] }

[path]
shape = "waypoints"
waypoints = [
  [0, 0], [132, -11], [264, 22], [330, 121], [253, 209], [165, 165], [66, 231], [-55, 187],
  [-77, 77], [0, 0],
]
rest = 10
speed_up = 6
speed = 6.2
height = 36.7
hill_height = 17
hill_spacing = 400

[parameters]
track = 1.6
imu_offset = [1.5, 0.2, 1.2]
gnss_offset = [1, 0, 1.8]

[environment]
gravity = 9.80665

[rates]
imu = 50
alignment = 10
wheels = 10
constraints = 10
fog = 10
gnss = 1
altimeter = 1

[sensors]
accel = { noise_density = "0.3 m/s/sqrt(h)" }
gyro = { noise_density = "1 deg/sqrt(h)" }
rest = { noise_density = 0.003 }
wheels = { noise = 0.05 }
lateral = { noise_density = 0.03 }
vertical = { noise_density = 0.03 }
fog = { noise = "0.05 deg", bias = "random", bias_sigma = "1 deg", bias_walk = "0.2 deg/sqrt(h)" }
gnss = { noise = [1, 1, 2] }
altimeter = { noise = 1 }

[filter]
aids = ["wheels", "constraints", "fog"]
alignment_time = 10
lateral_velocity = "lever-arm"
published = false
)toml";
};

using AidedIns = AidedInsWith<false>;

}  // namespace kfleet::models
