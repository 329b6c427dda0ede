#pragma once

// What a tuning seeks where the study does not say.

#include "host/engine/plan/plan.hpp"

namespace kfleet {

bool is_assumed_noise(const AnyKey& key);

/// All axes of a key together, within a factor of 100 of `value`.
Varied varied_about(const Study& study, const AnyKey& key, double value);

/// Each noise of the filter that is not zero, and that the data can tell. Axes that differ are
/// sought apart. By its innovations alone, a constraint on a log would be best without any noise.
std::vector<Varied> noises_in_use(const Study& study, const Plan& plan, bool is_judged_by_truth);

/// The process noise on each block that has a truth.
std::vector<Varied> process_noises(const Study& study, const Plan& plan);

}  // namespace kfleet
