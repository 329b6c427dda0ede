#pragma once

#include <kfleet/model.hpp>

/// A stirred tank in which cells grow on sugar, by Monod's law. Only the cells can be seen, through
/// a photometer whose window fouls. How well does that tell the sugar?
struct Bioreactor {
  using Label = kfleet::Label;
  using Scalar = kfleet::Scalar;

  using Motion = kfleet::Blocks<Scalar, Scalar>;
  static constexpr Label states[] = {{"cells", "kg/m^3"}, {"sugar", "kg/m^3"}};

  template <class T>
  struct Parameters {
    T fastest_growth, half_saturation, yield, absorbance;
  };
  static constexpr Label parameters[] = {{"fastest_growth", "1/s"},
                                         {"half_saturation", "kg/m^3"},
                                         {"yield", ""},
                                         {"absorbance", "m^3/kg"}};

  struct Process {
    using Sensors = kfleet::Blocks<Scalar, Scalar>;
    static constexpr const char* name = "pump";
    static constexpr Label sensors[] = {{"dilution", "1/s"}, {"feed", "kg/m^3"}};

    KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt,
                               const auto& tank) {
      const auto& [cells, sugar] = motion;
      const auto& [dilution, feed] = inputs;
      const auto growth = tank.fastest_growth * sugar / (tank.half_saturation + sugar) * cells;
      return kfleet::tuple(cells + dt * (growth - dilution * cells),
                           sugar + dt * (dilution * (feed - sugar) - growth / tank.yield));
    }
  };

  /// The share of the light that gets through.
  struct Photometer {
    using Sensors = kfleet::Blocks<kfleet::Biased<Scalar>>;
    static constexpr const char* name = "photometer";
    static constexpr Label sensors[] = {{"light", ""}};

    KFLEET_FN static auto predict(const auto& motion, const auto& scene) {
      const auto& [cells, sugar] = motion;
      return kfleet::tuple(kfleet::exp(-scene.parameters.absorbance * cells));
    }
  };

  using Measurements = kfleet::Tuple<Photometer>;

  static constexpr const char* study = R"(
    duration = "24 h"
    initial_state = { cells = 2, sugar = 5 }
    initial_sigma = { cells = 0.05, sugar = 0.2 }
    vehicle = { fastest_growth = "0.4 1/h", half_saturation = 2, yield = 0.5, absorbance = 0.3 }
    inputs.dilution = { mean = "0.2 1/h", amplitude = "0.08 1/h", period = "8 h" }
    inputs.feed.mean = 10
    rates = { pump = "60 1/h", photometer = "12 1/h", score = "12 1/h" }
    sensors.dilution.noise = "0.02 1/h"
    sensors.feed.noise = 1
    sensors.light = { noise = 0.005, bias = "random", bias_sigma = 0.02, bias_walk = 1e-5 }
    statistics.divergence_time = "1 h"
  )";
};
