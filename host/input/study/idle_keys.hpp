#pragma once

#include "host/input/study/study.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

/// Warns of each key that the user set and the study has not used. Call it once the study is
/// planned.
void warn_of_idle_keys(const Study& study, Warnings& warnings);

/// Likewise, for the keys that it varies.
void warn_of_idle_variations(const Study& study, const std::vector<Varied>& keys,
                             Warnings& warnings);

/// For work, such as "a budget", that takes the study without its sweep or its bank.
void warn_of_variations_left_out(const Study& study, const char* work, Warnings& warnings);

}  // namespace kfleet
