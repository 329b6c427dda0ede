#pragma once

#include <filesystem>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// Writes the plan's first run as a log in the csv format, with a study.toml that replays it.
void write_simulated_log(const Study& study, const Plan& plan, const std::filesystem::path& folder);

/// Writes so many runs to the folders run-0, run-1 and so on, with a score.toml beside them. Each
/// also has the filter's start, and the truth at every instant.
void write_simulated_logs(const Study& study, const Plan& plan, std::uint32_t logs,
                          const std::filesystem::path& folder);

}  // namespace kfleet
