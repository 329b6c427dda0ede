#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "kernels/run/launch.hpp"

namespace kfleet {

/// Runs the instances from `first` up to `end`, adding to `sums`.
using ChunkWork = std::function<void(std::uint32_t first, std::uint32_t end, double* sums)>;

/// Shares the chunks of a launch among threads, and adds their `cells` sums to `step_sums` in the
/// order of the chunks. `work` must not throw.
void run_chunks(std::uint32_t instances, double* step_sums, std::size_t cells,
                const Resources& resources, const ChunkWork& work,
                std::uint32_t chunk_size = chunk_instances);

}  // namespace kfleet
