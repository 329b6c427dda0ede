#pragma once

#include "host/analysis/statistics/metrics_layout.hpp"
#include "host/support/archive.hpp"

namespace kfleet {

/// Adds what RunTally::serialize() reads to progress of format 1, whose tally has this prefix.
void upgrade_tally(const MetricsLayout& layout, Archive::Contents& saved,
                   const std::string& prefix);

}  // namespace kfleet
