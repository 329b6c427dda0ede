#pragma once

// What a user should know before taking a tuning's values.

#include "host/studies/tune/tuning.hpp"

namespace kfleet {

/// Each figure that is, in words.
std::vector<std::string> what_is_worse(const Tuning::Trial& before, const Tuning::Trial& after,
                                       double tolerance);

std::string why_the_values_stay(const Tuning& tuning, const Tuning::Trial& before,
                                const Tuning::Trial& fitted);

void warn_if_the_truth_disagrees(const Tuning& tuning, const Tuning::Trial& after,
                                 Warnings& warnings);

/// `shares` say where in its range each key has ended.
void warn_of_edges(const Tuning& tuning, const Numbers& shares, const Numbers& tuned,
                   Warnings& warnings);

/// The sensors whose check of whiteness failed, the most strongly correlated first.
std::vector<Whiteness> coloured_sensors(const Tuning::Trial& trial);

}  // namespace kfleet
