#pragma once

#include <cuda_runtime.h>

#include "tests/kernels/cuda/stand_in/control.hpp"

namespace stand_in {

inline constexpr std::size_t shared_bytes = std::size_t{48} * 1024;

/// Counts a call, and says whether it is the one that must fail.
bool fails();

void* allocate(std::size_t bytes);
bool release(void* memory);
bool is_device_memory(const void* memory, std::size_t bytes);

/// False if a barrier was not reached by the whole of its warp.
bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread);

}  // namespace stand_in
