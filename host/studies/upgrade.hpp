#pragma once

// The door through which saved progress comes in. Past it, all progress has today's format.

#include "host/studies/job.hpp"

namespace kfleet {

/// Refuses progress of another study. It is empty if an earlier kfleet did the work otherwise, so
/// that its sums cannot be added to.
std::optional<SavedProgress> upgraded(SavedProgress saved, Job& job, const Study& study,
                                      const Fingerprint& now, const Execution& execution,
                                      Warnings& warnings);

}  // namespace kfleet
