#pragma once

#include <cuda_runtime.h>

#include <mutex>

#include "tests/kernels/cuda/stand_in/control.hpp"

namespace stand_in {

inline constexpr std::size_t shared_bytes = std::size_t{48} * 1024;

/// Held for each call.
std::recursive_mutex& mutex();

/// Counts a call, and says whether it is the one that must fail.
bool fails();

void run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread);

}  // namespace stand_in
