#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "kernels/describe/description.hpp"
#include "kernels/describe/functions.hpp"
#include "kernels/interface/keys.hpp"
#include "kernels/interface/path.hpp"

namespace kfleet {

/// All that the host needs of a model besides its kernels.
struct ModelInfo {
  std::string name;
  std::string summary;
  Description description;
  std::vector<Key> keys;  ///< Its own. Those that are not under filter or path get a twin there.

  /// Sensors that configure() may put in the place of others.
  std::vector<Sensor> other_sensors;

  /// Optional: renames sensors and switches sources as the study says.
  std::function<void(const Settings& settings, Description& description)> configure;

  /// Optional: the numbers of its Parameters, from keys that start with "" or "filter.".
  std::function<Numbers(const Settings& settings, const std::string& side)> model_parameters;

  /// For a model that follows a path: the constant inputs that take the vehicle along a step of it.
  std::function<Numbers(const PathStep& step, const Numbers& model_parameters)> inputs;

  /// What perfect sensors read, where the state does not say it all. Empty to leave it to
  /// the measurement's prediction. The surroundings' estimate is the true state.
  std::function<Numbers(int source, const PathPoint& now, const Surroundings& surroundings)> sense;

  std::shared_ptr<const ModelFunctions> functions;
};

}  // namespace kfleet
