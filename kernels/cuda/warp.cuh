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

/// Whether it holds in any lane.
KFLEET_FN bool in_any_lane(bool holds) {
#ifdef __CUDA_ARCH__
  holds = __any_sync(0xFFFFFFFFU, holds);
#endif
  return holds;
}

/// Adds to a sum in global memory that only this thread has. A load would make the thread wait, for
/// one sum after another.
KFLEET_FN void add_unwaited(double* sum, double value) {
#ifdef __CUDA_ARCH__
  asm volatile("red.global.add.f64 [%0], %1;" ::"l"(__cvta_generic_to_global(sum)), "d"(value));
#else
  *sum += value;
#endif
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
