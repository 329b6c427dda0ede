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

}  // namespace kfleet
