#pragma once

#include <cuda_runtime.h>

#include "kernels/core/portable.hpp"

namespace kfleet {

inline constexpr int warp_threads = 32;

/// The warp's barrier, for code that nvcc also compiles for the host and never runs there.
KFLEET_FN void sync_warp() {
#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)
  __syncwarp();
#endif
}

}  // namespace kfleet
