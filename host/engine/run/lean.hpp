#pragma once

// On a device the bulk of a study's runs goes through a kernel that is compiled for that study.

#include "host/engine/plan/point_setups.hpp"
#include "host/engine/run/backend.hpp"

namespace kfleet {

/// Fewer leave a device idle, so a kernel of their own would gain nothing.
inline constexpr std::uint64_t least_runs_for_a_lean_kernel = 256;

bool has_small_map(const Plan& plan);

/// That of the lean kernel for so many instances of this plan, if they are worth one.
std::optional<KernelVariant> lean_variant(const Backend& backend, const Plan& plan,
                                          std::uint64_t instances, bool has_one_point);

/// With that kernel loaded, or with no lean one.
Backend with_lean_kernel(Backend backend, const Plan& plan, std::uint64_t instances,
                         bool has_one_point);

/// Whether a lean kernel has all that the plan's timeline and filter need.
bool serves(const KernelVariant& lean, const Plan& plan);

/// Whether it also has all that these rows of parameters need, with their switches.
bool serves(const Usage& usage, const Plan& plan, const PointRows& points);

}  // namespace kfleet
