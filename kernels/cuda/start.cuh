#pragma once

#include <cstddef>

#include "kernels/cuda/checked.cuh"

namespace kfleet {

extern __shared__ double block_memory[];

/// Runs a kernel on blocks of a BlockPlan, and waits for it.
template <class Plan, class... Parameters, class... Arguments>
void start_filters(void (*kernel)(Parameters...), std::size_t blocks,
                   const Arguments&... arguments) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(Plan::threads);
  config.dynamicSmemBytes = Plan::shared_bytes;
  checked(cudaLaunchKernelEx(&config, kernel, arguments...), "the launch of the filters");
  checked(cudaDeviceSynchronize(), "the filters' kernel");
}

}  // namespace kfleet
