#pragma once

#include "host/studies/job.hpp"
#include "host/studies/publisher.hpp"

namespace kfleet {

/// Chooses a back end, and runs the job on it from its start or from its saved progress. `varied`
/// is the table of what it varies, or keys::study.
StudyResults run_job(Job& job, const Study& study, const KeyTable& varied,
                     const RunRequest& request, Warnings& warnings);

}  // namespace kfleet
