#pragma once

// When runs = "auto" has had enough. It looks after 512 runs and at each doubling, and each look
// has an equal part of the chance of error that one look alone would have.

#include "host/analysis/statistics/summary.hpp"

namespace kfleet {

/// The counts of runs at which it looks. The last is the most.
std::vector<std::uint32_t> looks_up_to(std::uint32_t most);

/// Whether each block's NEES is known well enough for its check to have had its chance to fail.
bool are_narrow(const std::vector<PartConsistency>& blocks);

bool is_settled(const Plan& plan, const RunTally& tally, const Steps& steps, std::size_t looks);

}  // namespace kfleet
