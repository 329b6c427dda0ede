#pragma once

// A study's equations as a model, which the rest of the host takes like any other.

#include "host/input/keys/written.hpp"
#include "kernels/describe/registry.hpp"

namespace kfleet {

struct EquationModel {
  const RegisteredModel* model;  ///< It lives as long as the process.
  /// Its default study. `model` is the two tables in TOML, with their headings.
  std::vector<Assignment> defaults;
};

/// From the keys of [model] and [filter.model], in their order, and the rest of the study.
EquationModel model_of_equations(const std::vector<Assignment>& truth_model,
                                 const std::vector<Assignment>& filter,
                                 const std::vector<Assignment>& rest);

/// The origin of a sensor's noise if the study gives none.
inline constexpr std::string_view unstated_noise = "the default for equations";

/// A commented study to start from.
std::string_view starter_equations();

}  // namespace kfleet
