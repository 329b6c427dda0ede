#pragma once

// Lays the truth model's and the filter's declarations out as one model. Its state is the filter's,
// and its inputs and parameters are those of both.

#include "host/input/equations/declaration.hpp"
#include "kernels/describe/model_info.hpp"

namespace kfleet::equations {

struct Arrangement {
  /// `keys` are the rest of the study, which says what has a bias state or correlations.
  /// Each of the `held` inputs gets a state. Throws InputError for names or sizes that will not do.
  Arrangement(Declaration of_truth, Declaration of_filter, bool differs,
              const std::vector<Assignment>& keys, const std::vector<std::string>& held);

  Declaration truth_model;
  Declaration filter;
  Description description;
  std::vector<Sensor> unread;         ///< Sensors that the filter's equations leave out
  std::vector<Parameter> parameters;  ///< The truth model's, and then those of the filter alone
  std::map<std::string, int> first_number;  ///< The first number of each of them
};

}  // namespace kfleet::equations
