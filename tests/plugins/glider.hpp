#pragma once

#include <kfleet/model.hpp>

/// Uses every space and function that docs/own-model.md offers.
struct Glider {
  using Label = kfleet::Label;
  using Scalar = kfleet::Scalar;
  using Space = kfleet::Vector<3>;

  using Motion = kfleet::Blocks<Space, kfleet::Rotation>;
  static constexpr Label states[] = {{"position", "m"}, {"attitude", "rad"}};

  template <class T>
  struct Parameters {
    T scale_height;
  };
  static constexpr Label parameters[] = {{"scale_height", "m"}};

  struct Process {
    using Sensors = kfleet::Blocks<Space, Space>;
    static constexpr const char* name = "motion";
    static constexpr Label sensors[] = {{"airspeed", "m/s"}, {"gyro", "rad/s"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& /*parameters*/) {
      const auto& [position, attitude] = motion;
      const auto& [airspeed, gyro] = inputs;
      return kfleet::tuple(position + dt * kfleet::to_world(attitude, airspeed),
                           kfleet::turned(attitude, dt * gyro));
    }
  };

  struct Beacon {
    using Sensors = kfleet::Blocks<Scalar, kfleet::Angle>;
    static constexpr bool sights_landmarks = true;
    static constexpr const char* name = "scan";
    static constexpr Label sensors[] = {{"range", "m"}, {"bearing", "rad"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [position, attitude] = motion;
      const auto ray = kfleet::to_body(attitude, scene.landmark - position);
      return kfleet::tuple(kfleet::sqrt(kfleet::dot(ray, ray)), kfleet::atan2(ray.y, ray.x));
    }
  };

  struct Oddity {
    using Sensors = kfleet::Blocks<kfleet::Biased<Scalar>, Scalar>;
    static constexpr const char* name = "air";
    static constexpr Label sensors[] = {{"pressure", ""}, {"odd", ""}};

    template <class T>
    KFLEET_FN static auto predict(const auto& motion, const kfleet::Scene<Glider, T>& scene) {
      const auto& [position, attitude] = motion;
      const auto x = position.z / scene.parameters.scale_height;
      const auto wave = kfleet::sin(x) * kfleet::cos(x) + kfleet::tan(x * T(0.01));
      const auto signed_wave = kfleet::select(kfleet::value_of(x) > T(-9), wave, -wave);
      return kfleet::tuple(kfleet::exp(-x), signed_wave + kfleet::log(T(2) + x * x) +
                                                kfleet::pow(kfleet::abs(x - T(9)), T(1.5)));
    }
  };

  struct Camera {
    using Sensors = kfleet::Blocks<kfleet::Rotation>;
    static constexpr const char* name = "camera";
    static constexpr Label sensors[] = {{"view", "rad"}};

    KFLEET_FN static auto predict(const auto& motion, const auto& /*scene*/) {
      const auto& [position, attitude] = motion;
      return kfleet::tuple(attitude);
    }
  };

  using Measurements = kfleet::Tuple<Beacon, Oddity, Camera>;

  static constexpr const char* study = R"(
    duration = 20
    initial_state.position = [0, 0, 10]
    initial_sigma = { position = 0.5, attitude = "1 deg" }
    parameters.scale_height = 100
    inputs = { airspeed.mean = [5, 0, 0], gyro.mean = [0, 0, 0.1] }
    landmarks.points = [[80, 0, 0], [0, -60, 0], [-40, 70, 0]]
    rates = { motion = 10, scan = 2, air = 2, camera = 1 }
    [sensors]
    airspeed.noise = 0.2
    gyro.noise = 0.01
    range.noise = 0.5
    bearing.noise = "1 deg"
    pressure = { noise = 0.01, bias = "random", bias_sigma = 0.02 }
    odd.noise = 0.1
    view.noise = "1 deg"
  )";
};
