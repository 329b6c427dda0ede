#pragma once

// Coloured innovations come of an error that drifts. A bias that walks and decays takes it up.

#include "host/studies/tune/tuning.hpp"

namespace kfleet {

struct GaussMarkovOffer {
  std::vector<std::pair<AnyKey, Written>> keys;  ///< To be set beside the tuned ones
  std::vector<std::string> warnings;
};

/// `tuned` is the study with the tuning's values, and `after` its trial.
GaussMarkovOffer offer_gauss_markov(const Study& tuned, const Plan& plan,
                                    const Tuning::Trial& after, Execution execution);

}  // namespace kfleet
