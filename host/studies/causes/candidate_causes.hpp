#pragma once

#include "host/analysis/statistics/summary.hpp"

namespace kfleet {

/// One number of the filter's that may be wrong on a log. Its *place* is 0 at the study's value.
/// The place of a noise is the logarithm of a factor, and any other is a multiple of `step`.
struct CandidateCause {
  AnyKey key;
  Numbers values;           ///< At the place 0; of a noise that is zero, a likely size
  std::optional<int> axis;  ///< None for all together
  double step = 0;
  bool has_slack = false;  ///< This noise can be too small, but not too large.
  bool is_new = false;     ///< The study has none of this noise.

  bool is_noise() const { return step == 0; }
  Numbers values_at(double place) const;
  Numbers first_places() const;
};

/// Each noise, bias, scale and parameter that the filter uses.
std::vector<CandidateCause> candidate_causes(const Study& study, const Plan& plan,
                                             const Summary& summary);

}  // namespace kfleet
