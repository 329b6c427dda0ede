#pragma once

// What the filter's readings depend on.

#include "host/input/equations/system.hpp"

namespace kfleet::equations {

/// The blocks on which no reading depends, even through other states.
std::vector<std::string> unmeasured_in(const System& system);

/// The inputs that some measurement uses.
std::vector<std::string> measured_inputs_in(const System& system);

}  // namespace kfleet::equations
