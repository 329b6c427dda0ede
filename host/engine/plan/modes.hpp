#pragma once

// The modes of an IMM: each combination of the values in [hypotheses.vary].

#include <functional>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// The settings of each in words. Empty for a study that has no IMM.
std::vector<std::string> mode_names(const Study& study);

/// The parameters of all modes and their transitions. setup_of() gives those of one.
FilterSetup setup_of_modes(const Study& study, const Plan& plan,
                           const std::function<FilterSetup(const Study&)>& setup_of);

}  // namespace kfleet
