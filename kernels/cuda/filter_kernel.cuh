#pragma once

// One kernel holds the time loop. It runs a slice of time, and leaves its instances as they are in
// memory, so where the slices are cut changes no digit.

#include <new>

#include "kernels/cuda/thread_context.cuh"
#include "kernels/map/instance.hpp"
#include "kernels/run/instance.hpp"

namespace kfleet {

extern __shared__ __align__(16) double block_memory[];

template <class Model, class Real>
class FilterBlock {
  using Plan = BlockPlan<Model, Real>;
  using Context = ThreadContext<Model, Real>;
  using Filter =
      std::conditional_t<Plan::maps, MappingInstance<Model, Context>, Instance<Model, Context>>;
  static constexpr int own_covariance = Plan::solo ? triangle_size(Plan::states) : 0;

 public:
  struct Saved {
    Filter filters[Plan::instances];
    Array<Real, own_covariance * warp_threads> covariances;
    Array<Real, Plan::sums_in_registers * warp_threads> sums;
    RunStatus<Real> run_statuses[Plan::instances];
    Real rows[Plan::instances * Plan::row_numbers];
  };

  /// Each thread of a team has the whole estimate and the true biases. With many states, its
  /// registers are needed for the Jacobians, and those go to shared memory, in different banks.
  static constexpr bool parks_filters =
      (Plan::maps || is_plain_ekf<Model>)&&(Plan::solo ? !Plan::maps && Plan::states > 14
                                            : Plan::maps
                                                ? Plan::states > 8
                                                : !is_single<Real> && Plan::states >= 14) &&
      sizeof(typename Plan::Memory) + (sizeof(Filter) + 16) * warp_threads <=
          std::size_t{48} * 1024;
  static constexpr std::size_t parked_words =
      (sizeof(Filter) + alignof(Filter) - 1) / alignof(Filter) | 1;

  struct Memory : Plan::Memory {
    alignas(Filter)
        Array<char, parks_filters ? parked_words * alignof(Filter) * warp_threads : 0> parked;
  };
  static_assert(sizeof(Memory) <= std::size_t{48} * 1024,
                "the filter is too large for a block's shared memory");

  KFLEET_FN static void run(const Slice<Real>& slice, Memory& memory, std::uint32_t block,
                            int lane) {
    if (lane == 0) memory.part = slice.parts[slice.part_of_block[block]];
    memory.noise.clear(lane);
    sync_warp();
    if (slice.first >= steps_of(memory.part.launch)) return;

    Saved& saved = static_cast<Saved*>(slice.saved)[block];
    Context context(slice, memory, saved.rows, block, lane);
    if (slice.first > 0) copy_shared(context, memory, saved, lane, false);
    Filter own = slice.first > 0 ? saved.filters[context.place()] : start(context, slice, block);
    Filter& filter = parks_filters
                         ? *new (&memory.parked[lane * parked_words * alignof(Filter)]) Filter(own)
                         : own;
    if constexpr (Plan::maps) filter.map().move_to(map_of(context, block));
    if constexpr (Uses<Model>::pauses) {
      if (slice.first == 0 && context.launch().resumes) filter.serialize(context, false);
    }

    walk_stages(filter, context, slice);
    if constexpr (Plan::maps) {
      const std::uint32_t events = context.launch().timeline.event_count;
      if (slice.end > events && !context.launch().goes_on)
        filter.score_map(context, slice.first > events ? slice.first - events : 0,
                         slice.end - events);
      if constexpr (!Plan::solo) {
        if (slice.hands_over) hand_over(context, filter.map(), slice.sizes[block]);
      }
    }
    if (slice.end >= steps_of(context.launch())) return;
    copy_shared(context, memory, saved, lane, true);
    if (context.team().leads()) saved.filters[context.place()] = filter;
  }

 private:
  KFLEET_FN static std::uint32_t steps_of(const Launch<Real>& launch) {
    return launch.timeline.event_count + (Plan::maps && !launch.goes_on ? launch.map.capacity : 0);
  }

  KFLEET_FN static MapMemoryOf<Model, Real> map_of(const Context& context, std::uint32_t block) {
    const Part<Real>& part = context.part();
    const std::size_t before =
        (block - part.first_block) * part.map_layout.size() * Plan::instances;
    using Pointer = typename MapMemoryOf<Model, Real>::Pointer;
    return {Pointer{in_global_memory(part.maps) + before + context.place()}, &part.map_layout};
  }

  KFLEET_FN static Filter start(Context& context, [[maybe_unused]] const Slice<Real>& slice,
                                [[maybe_unused]] std::uint32_t block) {
    if constexpr (Plan::maps) {
      return Filter(context, map_of(context, block), slice.sizes != nullptr);
    } else {
      return Filter(context);
    }
  }

  KFLEET_FN static void walk_stages(Filter& filter, Context& context, const Slice<Real>& slice) {
    const Part<Real>& part = context.part();
    const auto stage_end = [&] {
      return part.break_count > 0 ? *in_global_memory(part.breaks)
                                  : part.launch.timeline.event_count;
    };
    while (part.break_count > 0 && stage_end() <= slice.first) context.begin_next_stage();
    if (slice.first >= stage_end()) return;
    for (std::uint32_t first = slice.first;; context.begin_next_stage()) {
      const std::uint32_t end = slice.end < stage_end() ? slice.end : stage_end();
      walk_events<Model>(filter, context, first, end);
      if (end < stage_end()) return;
      filter.report(context);
      if (part.break_count == 0) break;
      first = end;
    }
    if constexpr (Uses<Model>::pauses) {
      if (part.launch.paused.numbers != nullptr) filter.serialize(context, true);
    }
  }

  /// All but the filter's own object, to the saved block or from it.
  KFLEET_FN static void copy_shared(Context& context, typename Plan::Memory& memory, Saved& saved,
                                    int lane, bool saves) {
    const auto copy = [&](auto& live, auto& kept) { (saves ? kept : live) = saves ? live : kept; };
    sync_warp();
    KFLEET_KEEP_LOOP
    for (int i = lane; i < (Plan::shares_rows ? Plan::instances * Plan::row_numbers : 0);
         i += warp_threads)
      copy(memory.rows[i], saved.rows[i]);
    if (!saves || context.team().leads())
      copy(context.run_status(), saved.run_statuses[context.place()]);
    KFLEET_UNROLL
    for (int i = 0; i < own_covariance; ++i)
      copy(context.team().covariance()[i], saved.covariances[i * warp_threads + lane]);
    KFLEET_UNROLL
    for (int i = 0; i < Plan::sums_in_registers; ++i)
      copy(context.own_sum(i), saved.sums[i * warp_threads + lane]);
    sync_warp();
  }

  /// Other blocks may have more rows pending, and cuBLAS takes as many of each.
  template <class Map>
  KFLEET_FN static void hand_over(Context& context, Map& map, PendingSize& told) {
    const MapLayout& layout = map.memory().layout();
    const PendingSize size{map.extent() * landmark_dof_of<Model>, map.pending_rows()};
    for (int row = size.rows; row < layout.plan().pending_rows; ++row) {
      Real* const pending = map.memory().at(layout.pending() + row * layout.stride());
      context.team().each(size.states, [&](int j) { pending[j] = 0; });
    }
    map.forget_pending();
    if (context.team().leads()) told = size;
  }
};

template <class Model, class Real>
__global__ void __launch_bounds__(warp_threads, (BlockPlan<Model, Real>::least_blocks))
    filter_kernel(const __grid_constant__ Slice<Real> slice) {
  using Memory = typename FilterBlock<Model, Real>::Memory;
#ifdef __CUDA_ARCH__
  // ptxas reports no shared memory that is sized at the launch, so the plan goes into the PTX.
  asm volatile("// instances %0, shared bytes %1" ::"n"(BlockPlan<Model, Real>::instances),
               "n"(static_cast<int>(sizeof(Memory))));
#endif
  FilterBlock<Model, Real>::run(slice, *reinterpret_cast<Memory*>(block_memory), blockIdx.x,
                                static_cast<int>(threadIdx.x % warp_threads));
}

}  // namespace kfleet
