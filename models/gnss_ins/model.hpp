#pragma once

#include <kfleet/model.hpp>

#include "keys.hpp"
#include "strapdown.hpp"

namespace kfleet::models {

template <bool Extra>
struct GnssInsStates {
  using Motion = Blocks<Vector<3>, Vector<3>, Rotation>;
  static constexpr Label states[] = {
      {"position", "m", "x y z"}, {"velocity", "m/s", "vx vy vz"}, {"attitude", "rad"}};
};

template <>
struct GnssInsStates<true> {
  using Motion = Blocks<Vector<3>, Vector<3>, Rotation, Vector<3>, Vector<3>, Vector<3>, Vector<2>,
                        Scalar, Scalar>;
  static constexpr Label states[] = {{"position", "m", "x y z"},
                                     {"velocity", "m/s", "vx vy vz"},
                                     {"attitude", "rad"},
                                     {"gyro_scale", ""},
                                     {"accel_scale", ""},
                                     {"antenna", "m"},
                                     {"mounting", "rad", "mounting_pitch mounting_yaw"},
                                     {"delay", "s"},
                                     {"speed_scale", ""}};
};

/// A loosely coupled GNSS/INS on WGS-84. The position and the attitude are the IMU's. With `Extra`,
/// what is otherwise a parameter is a state.
template <bool Extra>
struct GnssInsWith : GnssInsStates<Extra> {
  static constexpr const char* summary = "An IMU and GNSS on the real Earth, with optional aids";
  static constexpr const char* study = Extra ? gnss_ins_extra_study : gnss_ins_study;
  static constexpr bool measures_with_inputs = true;
  using Larger = GnssInsWith<true>;
  using Motion = typename GnssInsStates<Extra>::Motion;

  enum Block {
    position,
    velocity,
    attitude,
    gyro_scale,
    accel_scale,
    antenna,
    mounting,
    delay,
    speed_scale
  };

  template <class Space>
  using MaybeBiased = std::conditional_t<Extra, Biased<Space>, Space>;
  template <class T>
  using Now = Scene<GnssInsWith, T>;

  template <class T>
  struct Parameters {
    Earth<T> earth;
    Vec3<T> antenna;
    Vec3<T> baseline;
    Vec3<T> imu_offset;
    Vec3<T> mounting;
    Vec3<T> magnetic_field;
  };

  template <int Scale>
  KFLEET_FN static auto unscaled(const auto& reading, [[maybe_unused]] const auto& motion) {
    if constexpr (Extra) {
      const auto& scale = get<Scale>(motion);
      const ValueOf<decltype(scale.x)> one(1);
      return vec(reading.x / (one + scale.x), reading.y / (one + scale.y),
                 reading.z / (one + scale.z));
    } else {
      return reading;
    }
  }

  struct Process {
    using Sensors = Blocks<Biased<Vector<3>>, Biased<Vector<3>>>;
    static constexpr const char* name = "imu";
    static constexpr Label sensors[] = {{"gyro", "rad/s"}, {"accel", "m/s^2"}};

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const Parameters<T>& parameters) {
      const auto moved =
          strapdown(get<position>(motion), get<velocity>(motion), get<attitude>(motion),
                    unscaled<gyro_scale>(get<0>(inputs), motion),
                    unscaled<accel_scale>(get<1>(inputs), motion), dt, parameters.earth);
      return generate<Motion::count>([&](auto block) {
        if constexpr (decltype(block)::value <= attitude) {
          return get<decltype(block)::value>(moved);
        } else {
          return get<decltype(block)::value>(motion);
        }
      });
    }

    static auto inputs_along(const PathStep& step, const Parameters<double>& parameters) {
      return ideal_imu(step, parameters.earth);
    }
  };

  /// The last reading of the gyro (0) or the accelerometer (1), less its estimated bias.
  template <int Sensor, class T>
  KFLEET_FN static Vec3<T> imu_of(const Now<T>& scene) {
    return Vector<3>::load(scene.inputs + 3 * Sensor) -
           Vector<3>::load(scene.estimate + Motion::size + 3 * Sensor);
  }

  /// Against the Earth.
  template <class T>
  KFLEET_FN static Vec3<T> turn_rate(const Now<T>& scene) {
    return imu_of<0>(scene) - to_body(estimated_attitude(scene), scene.parameters.earth.rate());
  }

  template <class T>
  KFLEET_FN static Orientation<T> estimated_attitude(const Now<T>& scene) {
    return Rotation::load(scene.estimate + Motion::template size_before<attitude>);
  }

  /// East, north and up turn too slowly with the position to tell anything of it.
  template <class T>
  KFLEET_FN static Matrix3<T> local_axes(const Now<T>& scene) {
    return scene.parameters.earth.local_from_world(Vector<3>::load(scene.estimate));
  }

  /// The antenna's position and velocity, in the world's axes.
  KFLEET_FN static auto antenna_now(const auto& motion, const auto& rate, const auto& arm) {
    return tuple(get<position>(motion) + to_world(get<attitude>(motion), arm),
                 get<velocity>(motion) + to_world(get<attitude>(motion), cross(rate, arm)));
  }

  /// The same when the receiver measured them.
  template <class T>
  KFLEET_FN static auto antenna_then(const auto& motion, const Now<T>& scene) {
    if constexpr (Extra) {
      const auto now = antenna_now(motion, turn_rate(scene), get<antenna>(motion));
      const Vec3<T> acceleration = to_world(estimated_attitude(scene), imu_of<1>(scene)) +
                                   scene.parameters.earth.gravity(Vector<3>::load(scene.estimate));
      const auto gained = get<delay>(motion) * acceleration;
      return tuple(get<0>(now) - get<delay>(motion) * (get<1>(now) - constant<T>(0.5) * gained),
                   get<1>(now) - gained);
    } else {
      return antenna_now(motion, turn_rate(scene), scene.parameters.antenna);
    }
  }

  /// The velocity of the rear axle's centre, along the vehicle's axes.
  template <class T>
  KFLEET_FN static auto axle_velocity(const auto& motion, const Vec3<T>& rate,
                                      const Now<T>& scene) {
    const Vec3<T>& known = scene.parameters.mounting;
    const auto turns = [&] {
      if constexpr (Extra) {
        return euler_turns(vec(known.x, get<mounting>(motion).x, get<mounting>(motion).y));
      } else {
        return euler_turns(known);
      }
    }();
    return to_world(turns, to_body(get<attitude>(motion), get<velocity>(motion))) -
           cross(to_world(turns, rate), scene.parameters.imu_offset);
  }

  struct Gnss {
    using Sensors = Blocks<MaybeBiased<Vector<3>>, Vector<3>>;
    static constexpr const char* name = "gnss";
    static constexpr Label sensors[] = {{"fix", "m", nullptr, Sense::in_world},
                                        {"gnss_velocity", "m/s", nullptr, Sense::in_world}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return antenna_then(motion, scene);
    }

    static auto truly_reads(const PathPoint& now, const auto& motion, const auto& scene) {
      return antenna_now(motion, now.body_rate(), scene.parameters.antenna);
    }
  };

  struct FixAlone {
    using Sensors = Blocks<MaybeBiased<Vector<3>>>;
    static constexpr const char* name = "gnss";
    static constexpr Label sensors[] = {{"fix", "m", nullptr, Sense::in_world}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(get<0>(antenna_then(motion, scene)));
    }

    static auto truly_reads(const PathPoint& now, const auto& motion, const auto& scene) {
      return tuple(get<0>(Gnss::truly_reads(now, motion, scene)));
    }
  };

  /// The heading of the line from the antenna to a second one.
  struct Heading {
    using Sensors = Blocks<Angle>;
    static constexpr const char* name = "heading";
    static constexpr Label sensors[] = {{"heading", "rad", nullptr, Sense::heading}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto line = to_world(get<attitude>(motion), scene.parameters.baseline);
      return tuple(get<1>(polar(horizontal(times(local_axes(scene), line)))));
    }
  };

  struct Magnetometer {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "magnetometer";
    static constexpr Label sensors[] = {{"magnetometer", "T"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(to_body(get<attitude>(motion),
                           times(transposed(local_axes(scene)), scene.parameters.magnetic_field)));
    }
  };

  struct Barometer {
    using Sensors = Blocks<MaybeBiased<Scalar>>;
    static constexpr const char* name = "barometer";
    static constexpr Label sensors[] = {{"barometer", "m"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      return tuple(scene.parameters.earth.height_of(get<position>(motion)));
    }
  };

  struct Wheels {
    using Sensors = Blocks<Scalar>;
    static constexpr const char* name = "wheels";
    static constexpr Label sensors[] = {{"speed", "m/s"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto speed = axle_velocity(motion, turn_rate(scene), scene).x;
      if constexpr (Extra) {
        return tuple(speed + get<speed_scale>(motion) * speed);
      } else {
        return tuple(speed);
      }
    }

    static auto truly_reads(const PathPoint& now, const auto& motion, const auto& scene) {
      return tuple(axle_velocity(motion, now.body_rate(), scene).x);
    }
  };

  struct Constraints {
    using Sensors = Blocks<Scalar, Scalar>;
    static constexpr const char* name = "constraints";
    static constexpr Label sensors[] = {{"lateral", "m/s", nullptr, Sense::leftward},
                                        {"vertical", "m/s", nullptr, Sense::leftward}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto axle = axle_velocity(motion, turn_rate(scene), scene);
      return tuple(axle.y, axle.z);
    }
  };

  struct Standing {
    using Sensors = Blocks<Vector<3>>;
    static constexpr const char* name = "standing";
    static constexpr Label sensors[] = {{"rest", "m/s"}};
    static constexpr bool is_constraint = true;

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      return tuple(get<velocity>(motion));
    }
  };

  using Measurements =
      Tuple<Gnss, FixAlone, Heading, Magnetometer, Barometer, Wheels, Constraints, Standing>;

  static Keys keys() { return gnss_ins_keys(); }

  static Parameters<double> read_parameters(const Settings& settings) {
    const auto for_aid = [&](const char* aid, const char* key) {
      return settings.lists("filter.aids", aid) ? settings.vector3(key) : vec(0.0, 0.0, 0.0);
    };
    const Vec3<double> baseline = for_aid("heading", "parameters.baseline");
    if (settings.lists("filter.aids", "heading") && baseline.x == 0 && baseline.y == 0)
      settings.reject("parameters.baseline", "expected the antennas to lie side by side");
    return {{},
            settings.vector3("parameters.antenna"),
            baseline,
            settings.vector3("parameters.imu_offset"),
            settings.vector3("parameters.mounting"),
            for_aid("magnetometer", "environment.magnetic_field")};
  }

  static void configure(const Settings& settings, auto& setup) {
    setup.logged_in_local_axes(Gnss{});
    if (settings.flag("filter.gnss_velocity")) {
      setup.fall_back(Gnss{}, FixAlone{});
    } else {
      setup.switch_off(Gnss{});
    }
    setup.use_if_listed(settings, "filter.aids", Heading{}, Magnetometer{}, Barometer{}, Wheels{},
                        Constraints{}, Standing{});
    if (settings.lists("filter.aids", "standing"))
      setup.when_standing(Standing{}, settings.number("filter.standing.accel"),
                          settings.number("filter.standing.gyro"));
    setup.mount_at(settings.vector3("parameters.imu_offset"),
                   settings.vector3("parameters.mounting"));
    if constexpr (Extra) set_gnss_ins_constants(settings, setup);
  }
};

using GnssIns = GnssInsWith<false>;

}  // namespace kfleet::models
