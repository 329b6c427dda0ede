#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>
#include <new>

#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/lane_context.hpp"
#include "kernels/cpu/products.hpp"
#include "kernels/cpu/row_context.hpp"
#include "kernels/map/instance.hpp"

namespace kfleet {

/// A thread holds the maps of one pack of instances at a time, so memory does not grow with a
/// batch.
template <class Model, class Context, class Real>
void run_maps(const Launch<Real>& launch, const Resources& resources, std::size_t cells) {
  using T = typename Context::Scalar;
  constexpr std::size_t alignment = 64;
  const MapLayout layout(layout_of<Model>(), launch.map, Pack<Real>::lanes / Context::lanes);
  std::atomic<bool> out_of_memory = false;
  const auto work = [&](std::uint32_t first, std::uint32_t end, double* sums) {
    // Unlike a vector's, the pages of calloc are not touched until the map grows into them.
    std::size_t bytes = layout.size() * sizeof(T) + alignment;
    const std::unique_ptr<void, decltype(&std::free)> block(std::calloc(bytes, 1), &std::free);
    void* start = block.get();
    if (start == nullptr) {
      out_of_memory = true;
      return;
    }
    const MapMemory<T> memory{static_cast<T*>(std::align(alignment, 1, start, bytes)), &layout};
    for (; first < end; first += Context::lanes) {
      Context context(launch, first, sums);
      MappingInstance<Model, Context> instance(context, memory, false);
      run_to_the_end<Model>(instance, context);
    }
  };
  run_chunks(launch.instances, launch.step_sums, cells, resources, work, Context::lanes);
  if (out_of_memory) throw std::bad_alloc();
}

template <class Model, class Real>
void launch_maps(const Launch<Real>& launch, const Resources& resources, std::size_t cells) {
  if (launch.map.capacity * Model::landmark_dof <= most_map_states_across_lanes) {
    run_maps<Model, LaneContext<Model, Real>>(launch, resources, cells);
  } else {
    run_maps<Model, RowContext<Model, Real>>(launch, resources, cells);
  }
}

}  // namespace kfleet
