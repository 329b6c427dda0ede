#pragma once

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
  const MapLayout layout(layout_of<Model>(), launch.map, Pack<Real>::lanes / Context::instances);
  const auto work = [&](std::uint32_t first, std::uint32_t end, double* sums, void* start) {
    const MapMemory<T> memory{static_cast<T*>(start), &layout};
    for (; first < end; first += Context::instances) {
      Context context(launch, first, sums,
                      static_cast<Real*>(start) + layout.size() * Context::instances);
      MappingInstance<Model, Context> instance(context, memory, false);
      run_to_the_end<Model>(instance, context);
    }
  };
  run_chunks_in((layout.size() + launch.workspace) * sizeof(T), launch, cells, resources, work,
                Context::instances);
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
