#pragma once

#include <string>

#include "host/results/summary_json.hpp"

namespace kfleet {

/// The first line on the terminal. `work` is such as "8 runs".
std::string headline(const Plan& plan, const std::string& work, const Effort& effort);

std::string summary_text(const Summary& summary, const Analysis& analysis);

}  // namespace kfleet
