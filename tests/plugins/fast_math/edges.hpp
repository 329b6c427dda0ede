#pragma once

#include <kfleet/model.hpp>

/// Four states that have nothing to do with one another. Each takes a function to an edge: a power
/// of a negative number, a huge exponential, a logarithm near zero, and a root that is not taken.
struct Edges {
  using Label = kfleet::Label;
  using Scalar = kfleet::Scalar;
  using Four = kfleet::Blocks<Scalar, Scalar, Scalar, Scalar>;

  using Motion = Four;
  static constexpr Label states[] = {
      {"speed", "m/s"}, {"depth", "m"}, {"share", "1"}, {"level", "m"}};

  template <class T>
  struct Parameters {
    T stiffness;
  };
  static constexpr Label parameters[] = {{"stiffness", "1"}};

  struct Process {
    using Sensors = Four;
    static constexpr const char* name = "step";
    static constexpr Label sensors[] = {
        {"push", "m/s^2"}, {"sink", "m/s"}, {"dilution", "1/s"}, {"inflow", "m/s"}};

    template <class T>
    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const T& dt,
                               const auto& /*parameters*/) {
      const auto& [speed, depth, share, level] = motion;
      const auto& [push, sink, dilution, inflow] = inputs;
      const auto outflow =
          kfleet::select(kfleet::value_of(level) > T(0), kfleet::sqrt(level), T(0));
      return kfleet::tuple(speed + dt * push, depth + dt * sink, share + dt * dilution,
                           level + dt * (inflow - T(0.1) * outflow));
    }
  };

  struct Gauges {
    using Sensors = Four;
    static constexpr const char* name = "gauges";
    static constexpr Label sensors[] = {
        {"square", "m^2/s^2"}, {"travel", "m"}, {"logarithm", "1"}, {"wave", "1"}};

    template <class T>
    KFLEET_FN static auto predict(const auto& motion, const kfleet::Scene<Edges, T>& scene) {
      const auto& [speed, depth, share, level] = motion;
      const T k = scene.parameters.stiffness;
      return kfleet::tuple(kfleet::pow(speed, T(2)), kfleet::log(T(1) + kfleet::exp(k * depth)) / k,
                           kfleet::log(share), kfleet::sin(level + T(4)));
    }
  };

  using Measurements = kfleet::Tuple<Gauges>;

  static constexpr const char* study = R"(
    duration = 20
    runs = 1024
    rates = { step = 10, gauges = 10 }
    parameters.stiffness = 100
    initial_state = { speed = -2, depth = 1, share = 3, level = -1 }
    initial_sigma = { speed = 0.05, depth = 0.01, share = 0.01, level = 0.02 }

    [sensors]
    push.noise = 0.05
    sink.noise = 0.01
    dilution.noise = 0.1
    inflow.noise = 0.02
    square.noise = 0.1
    travel.noise = 0.01
    logarithm.noise = 0.05
    wave.noise = 0.02
  )";
};
