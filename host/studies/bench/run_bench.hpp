#pragma once

#include "host/studies/run_study.hpp"

namespace kfleet {

/// Times the study on each back end, and writes the table and its plot. Of the request it takes the
/// folder, the threads and should_stop. The verdict is "agree" or "disagree".
RunAnswer run_bench(Study study, const RunRequest& request, Warnings& warnings);

}  // namespace kfleet
