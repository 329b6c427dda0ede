#pragma once

// Between its rows a recorded truth is a straight line, whose error would count as the filter's.

#include "host/engine/scenario/core_state.hpp"

namespace kfleet {

/// An instant is not scored where interpolation adds more than this share to its NEES.
inline constexpr double most_nees_of_interpolation = 0.02;

/// That share. It is found from the truth's own bend on either side, so the estimate has no say in
/// it. A state with a variance of 0 does not count.
double nees_of_interpolation(const Description& description, const ModelFunctions& functions,
                             const Trajectory& truth, double time, const Numbers& variances);

}  // namespace kfleet
