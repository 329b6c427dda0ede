#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>
#include <new>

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

/// The same, where work(first, end, sums, memory) gets so many bytes of zeros. Throws bad_alloc.
template <class Real, class Work>
void run_chunks_in(std::size_t bytes, const Launch<Real>& launch, std::size_t cells,
                   const Resources& resources, const Work& work, std::uint32_t chunk_size) {
  constexpr std::size_t alignment = 64;
  std::atomic<bool> out_of_memory = false;
  const auto in_memory = [&](std::uint32_t first, std::uint32_t end, double* sums) {
    // Unlike a vector's, the pages of calloc are not touched until a map grows into them.
    std::size_t room = bytes + alignment;
    const std::unique_ptr<void, decltype(&std::free)> block(std::calloc(room, 1), &std::free);
    if (void* start = block.get()) {
      work(first, end, sums, std::align(alignment, 1, start, room));
    } else {
      out_of_memory = true;
    }
  };
  run_chunks(launch.instances, launch.step_sums, cells, resources, in_memory, chunk_size);
  if (out_of_memory) throw std::bad_alloc();
}

}  // namespace kfleet
