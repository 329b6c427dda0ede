#pragma once

// Filters of a fixed size: one kernel holds the whole time loop.

#include "kernels/cuda/start.cuh"
#include "kernels/cuda/thread_context.cuh"
#include "kernels/run/instance.hpp"

namespace kfleet {

template <class Model, class Real, int TeamThreads>
__global__ void __launch_bounds__(warp_threads, (BlockPlan<Model, Real, TeamThreads>::least_blocks))
    filter_kernel(const __grid_constant__ Launch<Real> launch, Real* warp_sums) {
  note_plan<BlockPlan<Model, Real, TeamThreads>>();
  ThreadContext<Model, Real, TeamThreads> context(launch, warp_sums,
                                                  reinterpret_cast<Real*>(block_memory),
                                                  blockIdx.x * blockDim.x + threadIdx.x);
  run_instance<Model>(context);
}

template <class Model, class Real>
struct FixedFilters {
  static constexpr int team_threads = threads_per_filter<Model, Real>;
  using Plan = BlockPlan<Model, Real, team_threads>;

  static std::size_t block_bytes(const Launch<Real>& /*launch*/) { return 0; }

  FixedFilters(const Launch<Real>& /*launch*/, std::size_t /*blocks*/) {}

  static void run(const Launch<Real>& batch, std::size_t blocks, Real* warp_sums) {
    start_filters<Plan>(filter_kernel<Model, Real, team_threads>, blocks, batch, warp_sums);
  }
};

}  // namespace kfleet
