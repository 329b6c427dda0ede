#pragma once

#include <functional>
#include <span>

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// Runs the instances in stages, each up to one of `ends`, which are the events after scores. A
/// stage's batch has the sums of that stage alone; the result has those of all.
Batch run_in_stages(const Launcher& launcher, BatchRequest request,
                    std::span<const std::size_t> ends, const Resources& resources,
                    const std::function<void(std::size_t stage, const Batch&)>& on_stage);

/// As many of `instances` as may be paused at once.
std::uint32_t pausable(const Plan& plan, std::uint32_t instances);

}  // namespace kfleet
