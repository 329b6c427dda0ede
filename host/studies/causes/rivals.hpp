#pragma once

// Faults that a shift in time may hide for a while.

#include "host/studies/causes/log_replays.hpp"

namespace kfleet {

/// The first heading left open or turned, and each mounting turned by quarters about the vertical.
std::vector<LogChange> turns_to_try(const Study& study, const Plan& plan);

/// Those, and far more noise on each input and each state that has some.
std::vector<LogChange> rivals_of_a_shift(const Study& study, const Plan& plan);

}  // namespace kfleet
