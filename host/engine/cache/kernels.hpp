#pragma once

// A kernel comes with its plugin, or was built with this program, or is compiled when first used.

#include "host/engine/cache/variant.hpp"
#include "kernels/describe/registry.hpp"

namespace kfleet {

/// Whether it takes no compiler. `target` is an instruction set, or such as sm_80.
bool is_ready_built(const RegisteredModel& model, const std::string& target);

inline bool can_be_compiled(const RegisteredModel& model) { return !model.source.header.empty(); }

/// With at least the precision that is asked for. Any thread may call this.
Kernels kernels_of(const RegisteredModel& model, const std::string& target, bool is_single,
                   const KernelVariant& variant = {});

/// Whether kernels_of() would compile nothing.
bool is_at_hand(const RegisteredModel& model, const std::string& target, bool is_single,
                const KernelVariant& variant);

/// Gives back what any of them keeps on a device between launches.
void release_devices_of_all_kernels();

}  // namespace kfleet
