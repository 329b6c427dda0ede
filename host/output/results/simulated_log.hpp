#pragma once

#include <filesystem>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// Writes the plan's first run as a log in the csv format, with a study.toml that replays it.
void write_simulated_log(const Study& study, const Plan& plan, const std::filesystem::path& folder);

}  // namespace kfleet
