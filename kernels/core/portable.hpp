#pragma once

// KFLEET_FN marks code that runs per instance, on the host or on a device.
// KFLEET_STEP marks one whole step of a filter. All that it calls is inlined, so the constant
// derivatives of the dual numbers fold away, and it stays out of line to bound the compile time.
// KFLEET_ONCE marks a long function that has several callers, and is compiled once for them all.
// KFLEET_UNROLL turns a short loop's indices into constants, which keeps its arrays in registers.
// KFLEET_KEEP_LOOP does the opposite, where unrolling would hold too much in them at once.
// KFLEET_RARE marks what few events need: on the host it stays small and out of the way, and its
// loops are KFLEET_UNROLL_ON_DEVICE.
// KFLEET_KEEP_LOOP_UNLESS_SMALL is for the filter types' dense algebra, whose arrays fit a thread's
// registers only in a KFLEET_SMALL_MODEL.
// A KFLEET_LARGE_MODEL would take an hour to compile unrolled, so it leaves that to the compiler.
// KFLEET_UNROLL_ALWAYS holds there too, and is for loops that do not grow with the model.

#if defined(__CUDACC__)
#define KFLEET_FN __host__ __device__ __forceinline__
#define KFLEET_STEP KFLEET_FN
#define KFLEET_RARE KFLEET_FN
#define KFLEET_ONCE __host__ __device__ __noinline__
#elif defined(KFLEET_SANITIZE)
#define KFLEET_FN inline
#define KFLEET_STEP inline
#define KFLEET_RARE inline
#define KFLEET_ONCE inline
#else
#define KFLEET_FN inline
#define KFLEET_STEP [[gnu::flatten, gnu::noinline]]
#define KFLEET_RARE [[gnu::noinline]]
#define KFLEET_ONCE KFLEET_STEP
#endif

#if defined(__CUDA_ARCH__)
#define KFLEET_UNROLL_ALWAYS _Pragma("unroll")
#elif defined(__CUDACC__) || defined(KFLEET_SANITIZE) || defined(__clang__)
#define KFLEET_UNROLL_ALWAYS
#else
#define KFLEET_UNROLL_ALWAYS _Pragma("GCC unroll 64")
#endif
#define KFLEET_UNROLL KFLEET_UNROLL_ALWAYS

// The turns of the loop that follows touch no memory in common, so it may be run in lanes.
#if defined(__CUDACC__) || defined(__clang__) || defined(KFLEET_SANITIZE)
#define KFLEET_INDEPENDENT
#else
#define KFLEET_INDEPENDENT _Pragma("GCC ivdep")
#endif

#if defined(__CUDA_ARCH__)
#define KFLEET_KEEP_LOOP _Pragma("unroll 1")
#define KFLEET_UNROLL_ON_DEVICE _Pragma("unroll")
#else
#define KFLEET_UNROLL_ON_DEVICE
#define KFLEET_KEEP_LOOP
#endif

#if defined(__CUDA_ARCH__) && defined(KFLEET_SMALL_MODEL)
#define KFLEET_KEEP_LOOP_UNLESS_SMALL _Pragma("unroll")
#else
#define KFLEET_KEEP_LOOP_UNLESS_SMALL KFLEET_KEEP_LOOP
#endif

namespace kfleet {
/// The noise of more would give the compiler too many pairs to unroll.
inline constexpr int most_unlooped_channels = 12;

#ifdef KFLEET_LARGE_MODEL
inline constexpr bool is_large_model = true;
#else
inline constexpr bool is_large_model = false;
#endif
}  // namespace kfleet

#ifdef KFLEET_LARGE_MODEL
#undef KFLEET_UNROLL
#undef KFLEET_UNROLL_ON_DEVICE
#define KFLEET_UNROLL
#define KFLEET_UNROLL_ON_DEVICE
#endif
