#pragma once

#include <memory>
#include <string>
#include <vector>

#include "models/description.hpp"
#include "models/functions.hpp"
#include "models/keys.hpp"

namespace kfleet {

struct Kinematics;

/// All that the host needs of a model besides its kernels.
struct ModelInfo {
  std::string name;
  std::string summary;
  Description description;
  std::vector<Key> keys;  ///< Its own. Those that are not under filter or path get a twin there.

  /// Sensors that configure() may put in the place of others.
  std::vector<Sensor> other_sensors;

  /// Optional: renames sensors and switches sources as the study says.
  void (*configure)(const Settings& settings, Description& description) = nullptr;

  /// Optional: the numbers of its Vehicle struct, from keys that start with "" or "filter.".
  Numbers (*vehicle)(const Settings& settings, const std::string& side) = nullptr;

  /// The constant inputs that take the vehicle from one instant to the next. As increments over the
  /// interval they leave the least integration error.
  Numbers (*inputs)(const Kinematics& from, const Kinematics& to, double dt,
                    const Numbers& vehicle) = nullptr;

  /// Optional: what perfect sensors read, where the state does not say it all. Empty to leave it to
  /// the measurement's prediction. The surroundings' estimate is the true state.
  Numbers (*sense)(int source, const Kinematics& now, const Surroundings& surroundings) = nullptr;

  std::shared_ptr<const ModelFunctions> functions;
};

}  // namespace kfleet
