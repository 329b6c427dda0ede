#pragma once

// A warp's own instructions, for code that nvcc also compiles for the host and never runs there.

#include <cuda_runtime.h>

#include <cstddef>

#include "kernels/core/portable.hpp"

#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)
#define KFLEET_ON_A_WARP
#endif

namespace kfleet {

inline constexpr int warp_threads = 32;

KFLEET_FN void sync_warp() {
#ifdef KFLEET_ON_A_WARP
  __syncwarp();
#endif
}

/// The value of the lane whose number differs from this one's in these bits.
template <class T>
KFLEET_FN T from_partner(T value, [[maybe_unused]] int bits) {
#ifdef KFLEET_ON_A_WARP
  value = __shfl_xor_sync(0xFFFFFFFFU, value, bits);
#endif
  return value;
}

/// nvcc cannot tell where a pointer leads that it has read from memory, and would use slower loads.
template <class T>
KFLEET_FN T* in_global_memory(T* pointer) {
#ifdef __CUDA_ARCH__
  std::size_t address = 0;
  asm("cvta.to.global.u64 %0, %1;" : "=l"(address) : "l"(pointer));
  pointer = static_cast<T*>(__cvta_global_to_generic(address));
#endif
  return pointer;
}

}  // namespace kfleet
