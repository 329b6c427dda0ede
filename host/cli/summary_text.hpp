#pragma once

#include <string>

#include "host/results/summary_json.hpp"

namespace kfleet {

/// The summary for the terminal. Unlike the files, it gives angles in degrees.
std::string summary_text(const Plan& plan, const Outcome& outcome);

}  // namespace kfleet
