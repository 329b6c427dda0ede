#pragma once

#include <cstddef>

#include "kernels/cuda/checked.cuh"
#include "kernels/cuda/warp.cuh"

namespace kfleet {

extern __shared__ double block_memory[];

/// ptxas reports no shared memory that is sized at the launch, so the plan goes into the PTX.
template <class Plan>
KFLEET_FN void note_plan() {
#ifdef __CUDA_ARCH__
  asm volatile("// instances %0, shared bytes %1" ::"n"(Plan::instances),
               "n"(static_cast<int>(Plan::shared_bytes)));
#endif
}

/// Runs a kernel on blocks of a BlockPlan, and waits for it.
template <class Plan, class... Parameters, class... Arguments>
void start_filters(void (*kernel)(Parameters...), std::size_t blocks,
                   const Arguments&... arguments) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(warp_threads);
  config.dynamicSmemBytes = Plan::shared_bytes;
  checked(cudaLaunchKernelEx(&config, kernel, arguments...), "the launch of the filters");
  checked(cudaDeviceSynchronize(), "the filters' kernel");
}

}  // namespace kfleet
