#pragma once

// Mapping filters, a block of one warp each. A small map's whole run is one kernel. A large map's
// kernel stops after each scan, and cuBLAS takes the scan off all the covariances at once.

#include <algorithm>
#include <optional>
#include <vector>

#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/memory.cuh"
#include "kernels/cuda/start.cuh"
#include "kernels/cuda/thread_context.cuh"
#include "kernels/map/instance.hpp"

namespace kfleet {

inline constexpr int least_map_states_for_blas = 256;

/// What a block keeps from one kernel to the next.
template <class Model, class Real>
struct PausedBlock {
  using Context = ThreadContext<Model, Real, warp_threads>;
  static constexpr int shared_numbers = BlockPlan<Model, Real, warp_threads>::numbers;

  MappingInstance<Model, Context> instance;
  Real shared[shared_numbers];
};

/// How much of a paused block's map cuBLAS has to work on.
struct PendingSize {
  int states;
  int rows;
};

template <class Model, class Real>
struct MapSegment {
  Real* memory;
  PausedBlock<Model, Real>* paused;  ///< Null if the kernel runs to the end
  PendingSize* sizes;
  std::uint32_t first_event;
  std::uint32_t end_event;
};

template <class Model>
KFLEET_FN MapLayout device_map_layout(const MapPlan& plan) {
  return {layout_of<Model>(), plan, warp_threads / map_tile};
}

template <class Model, class Real>
KFLEET_FN void run_segment(const Launch<Real>& launch, Real* warp_sums, Real* shared,
                           const MapSegment<Model, Real>& segment, std::uint32_t thread) {
  using Paused = PausedBlock<Model, Real>;
  using Filter = MappingInstance<Model, typename Paused::Context>;
  typename Paused::Context context(launch, warp_sums, shared, thread);
  auto& team = context.team();
  const std::uint32_t block = thread / warp_threads;
  const MapLayout layout = device_map_layout<Model>(launch.map);
  const MapMemory<Real> memory{segment.memory + block * layout.size(), layout};

  if (segment.first_event > 0) {
    team.each(Paused::shared_numbers, [&](int i) { shared[i] = segment.paused[block].shared[i]; });
    team.sync();
  }
  Filter instance = segment.first_event > 0 ? segment.paused[block].instance
                                            : Filter(context, memory, segment.paused != nullptr);
  instance.run(context, segment.first_event, segment.end_event);
  if (segment.end_event == launch.timeline.event_count) return;

  // Other blocks may have more rows pending, and cuBLAS takes as many of each.
  const PendingSize size{instance.map().extent() * Model::landmark_dof,
                         instance.map().pending_rows()};
  for (int row = size.rows; row < launch.map.pending_rows; ++row) {
    team.each(size.states,
              [&](int j) { memory.at(layout.pending())[row * layout.stride() + j] = 0; });
  }
  instance.map().forget_pending();
  as_leader(team, [&] {
    segment.paused[block].instance = instance;
    segment.sizes[block] = size;
  });
  team.each(Paused::shared_numbers, [&](int i) { segment.paused[block].shared[i] = shared[i]; });
}

template <class Model, class Real>
__global__ void __launch_bounds__(warp_threads, 1)
    map_filter_kernel(const __grid_constant__ Launch<Real> launch, Real* warp_sums,
                      const __grid_constant__ MapSegment<Model, Real> segment) {
  note_plan<BlockPlan<Model, Real, warp_threads>>();
  run_segment(launch, warp_sums, reinterpret_cast<Real*>(block_memory), segment,
              blockIdx.x * blockDim.x + threadIdx.x);
}

template <class Model, class Real>
class MapFilters {
  using Paused = PausedBlock<Model, Real>;

 public:
  using Plan = BlockPlan<Model, Real, warp_threads>;

  static std::size_t block_bytes(const Launch<Real>& launch) {
    return sizeof(Real) * device_map_layout<Model>(launch.map).size() + sizeof(Paused) +
           sizeof(PendingSize);
  }

  MapFilters(const Launch<Real>& launch, std::size_t blocks)
      : host_events_(launch.timeline.events),
        layout_(device_map_layout<Model>(launch.map)),
        memory_(blocks * layout_.size()),
        paused_(blocks),
        sizes_(blocks) {
    const bool large = launch.map.capacity * Model::landmark_dof >= least_map_states_for_blas;
    if (large && Blas::is_available()) blas_.emplace();
  }

  void run(const Launch<Real>& batch, std::size_t blocks, Real* warp_sums) {
    const std::uint32_t events = batch.timeline.event_count;
    for (std::uint32_t first = 0; first < events;) {
      const std::uint32_t end = blas_ ? end_of_scan(first, events) : events;
      start_filters<Plan>(map_filter_kernel<Model, Real>, blocks, batch, warp_sums,
                          MapSegment<Model, Real>{memory_.data(), blas_ ? paused_.data() : nullptr,
                                                  sizes_.data(), first, end});
      if (end < events) subtract_pending(blocks);
      first = end;
    }
  }

 private:
  std::uint32_t end_of_scan(std::uint32_t event, std::uint32_t events) const {
    while (event + 1 < events && host_events_[event].kind != Shape<Model>::sources - 1) ++event;
    return event + 1;
  }

  void subtract_pending(std::size_t blocks) {
    std::vector<PendingSize> sizes(blocks);
    sizes_.download(sizes.data(), blocks);
    ProductBatch batch{static_cast<int>(blocks), 0, 0, layout_.stride(), layout_.size()};
    for (const PendingSize& size : sizes) {
      batch.size = std::max(batch.size, size.states);
      batch.rows = std::max(batch.rows, size.rows);
    }
    if (batch.size == 0 || batch.rows == 0) return;
    blas_->subtract_products(batch, memory_.data() + layout_.covariance(),
                             memory_.data() + layout_.pending());
  }

  const Event* host_events_;
  MapLayout layout_;
  DeviceBuffer<Real> memory_;
  DeviceBuffer<Paused> paused_;
  DeviceBuffer<PendingSize> sizes_;
  std::optional<Blas> blas_;
};

}  // namespace kfleet
