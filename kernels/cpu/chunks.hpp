#pragma once

#include "kernels/run/launch.hpp"

namespace kfleet {

/// Calls work(first, end, sums) for each chunk of a launch, on the host's threads, and adds their
/// `cells` sums to `step_sums` in the order of the chunks. `work` must not throw.
template <class Work>
void run_chunks(std::uint32_t instances, double* step_sums, std::size_t cells,
                const Resources& resources, const Work& work,
                std::uint32_t chunk_size = chunk_instances) {
  const auto run = [](const void* job, std::uint32_t first, std::uint32_t end, double* sums) {
    (*static_cast<const Work*>(job))(first, end, sums);
  };
  resources.share_chunks(instances, chunk_size, step_sums, cells, resources, {run, &work});
}

}  // namespace kfleet
