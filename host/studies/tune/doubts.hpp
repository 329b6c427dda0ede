#pragma once

// What a user should know before taking a tuning's values.

#include "host/studies/tune/tuning.hpp"

namespace kfleet {

/// Of a result that is worse on the held-out data, and where the other method would serve better.
void warn_if_worse(const Tuning& tuning, const Tuning::Trial& before, const Tuning::Trial& after,
                   Warnings& warnings);

/// `shares` say where in its range each key has ended.
void warn_of_edges(const Tuning& tuning, const Numbers& shares, const Numbers& tuned,
                   Warnings& warnings);

/// The sensors whose check of whiteness failed, the most strongly correlated first.
std::vector<Whiteness> coloured_sensors(const Tuning::Trial& trial);

}  // namespace kfleet
