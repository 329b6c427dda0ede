#pragma once

#include "host/studies/causes/trials.hpp"

namespace kfleet {

/// If the filter is not overconfident once it is linearized along the truth: the line that says so,
/// with the command that compares the filter types. Otherwise it is empty.
std::string blame_on_linearization(const Study& study, const Plan& plan, std::uint32_t runs,
                                   const Trials& trials);

}  // namespace kfleet
