#pragma once

#include "host/engine/reference/filter.hpp"

namespace kfleet {

struct JointCandidate {
  int landmark;
  double nis;  ///< By which it is gated and ranked
  DenseInnovation innovation;
};

/// Joint compatibility by recursion, with the whole stacked covariance at each test. It takes all
/// landmarks for each observation, and gives one of them or none.
std::vector<std::optional<JointCandidate>> joint_matches(
    const ReferenceFilter& filter, int source, std::vector<std::vector<JointCandidate>> all);

}  // namespace kfleet
