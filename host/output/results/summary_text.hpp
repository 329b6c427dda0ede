#pragma once

#include <string>

#include "host/output/results/summary_json.hpp"

namespace kfleet {

/// The first line on the terminal. `work` is such as "8 runs".
std::string headline(const Plan& plan, const std::string& work, const Effort& effort);

/// Their counts, and the gravest that failed.
std::string checks_text(const std::vector<Check>& checks);

std::string smoothed_text(const Summary& summary);
std::string summary_text(const Summary& summary, const Analysis& analysis);

}  // namespace kfleet
