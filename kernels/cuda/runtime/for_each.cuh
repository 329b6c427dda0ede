#pragma once

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include "kernels/cuda/checked.cuh"
#include "kernels/cuda/runtime/device_context.hpp"

namespace kfleet {

/// Queues work(i) for each i below `count`. Thrust's own sums and scans add in an order that
/// depends on the device and on what else is in the batch, so ours are loops in such work.
template <class Work>
void for_each_index([[maybe_unused]] DeviceContext& place, std::size_t count, const Work& work) {
#ifdef __CUDACC__
  const auto policy = thrust::cuda::par_nosync.on(place.stream());
#else
  const auto policy = thrust::seq;
#endif
  thrust::for_each_n(policy, thrust::counting_iterator<std::size_t>(0), count, work);
  checked(cudaGetLastError(), "the launch of a sum");
}

}  // namespace kfleet
