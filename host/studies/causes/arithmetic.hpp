#pragma once

// Faults of the numbers themselves, for which no noise is to blame.

#include "host/analysis/diagnosis/cause.hpp"
#include "host/studies/causes/trials.hpp"

namespace kfleet {

/// Repeats a run that has failed, and names the first equation that is not finite. May be empty.
Causes cause_of_a_failure(const Plan& plan, std::uint32_t run);

/// The cause of a study in f32 whose checks f64 mends. Otherwise empty.
Causes blame_on_f32(const Study& study, const Plan& plan, Verdict verdict, const Trials& trials);

}  // namespace kfleet
