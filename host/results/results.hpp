#pragma once

#include <filesystem>

#include "host/results/summary_json.hpp"
#include "host/run/execute.hpp"

namespace kfleet {

/// Runs a plan and writes its results into `folder`, all of them or none.
Outcome run_into_folder(const Study& study, const Plan& plan, Execution execution,
                        const std::filesystem::path& folder, Warnings& warnings);

}  // namespace kfleet
