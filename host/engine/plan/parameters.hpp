#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/engine/scenario/scenario.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

/// A run diverges where its NEES stays above this quantile.
inline constexpr double divergence_probability = 0.9999;

struct StateInfo {
  std::string name;
  std::string unit;
  std::optional<Role> role;  ///< None for a bias
  double initial_sigma = 0;
  bool estimated = true;  ///< A bias without a prior or a walk is a constant, and no state.
  bool scored = true;     ///< Estimated, and its truth is known
};

/// A study's numbers as the kernels take them.
struct FilterSetup {
  Numbers parameters;  ///< As kernels/run/layout.hpp orders them
  Switches switches{};
  std::vector<StateInfo> states;

  bool knows_initial_biases() const {
    return parameters[Layout::setting(Setting::knows_initial_biases)] > 0;
  }
};

/// However the study gives it.
struct AssumedNoise {
  AnyKey key;     ///< That scales it
  Numbers sizes;  ///< For each axis
  bool is_density = false;

  double sigma(int axis, double rate) const {
    return sizes[axis] * (is_density ? std::sqrt(rate) : 1);
  }
};

AssumedNoise assumed_noise_of(const Study& study, const Sensor& sensor);

FilterSetup make_filter_setup(const Study& study, const Description& description,
                              const Scenario& scenario);

}  // namespace kfleet
