#pragma once

#include <algorithm>

#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/lane_context.hpp"
#include "kernels/cpu/map_launch.hpp"
#include "kernels/cpu/particle_context.hpp"
#include "kernels/run/instance.hpp"

namespace kfleet {

template <class Model, class Real>
void launch_on_cpu(const Launch<Real>& launch, const Resources& resources,
                   [[maybe_unused]] const GainSchedule<Real>* gain_schedule) {
  constexpr Layout layout = layout_of<Model>();
  const std::size_t cells = launch.step_cells(layout);
  if constexpr (layout.landmark_dof > 0) {
    std::fill_n(launch.runs, std::size_t{launch.instances} * layout.run_columns(), 0.0);
    launch_maps<Model>(launch, resources, cells);
  } else {
    constexpr bool has_particles = layout.filter_type.is(FilterKind::particle);
    using Context =
        std::conditional_t<has_particles, ParticleContext<Model, Real>, LaneContext<Model, Real>>;
    const auto work = [&](std::uint32_t first, std::uint32_t end, double* sums, void* workspace) {
      for (; first < end; first += Context::instances) {
        Context context(launch, first, sums, static_cast<Real*>(workspace));
        if constexpr (HasGainSchedule<Context>) {
          const std::uint32_t last = std::min(first + Context::instances, end) - 1;
          if (gain_schedule != nullptr && first >= launch.record.instances &&
              launch.point_of(last) == launch.point_of(0))
            context.gain_schedule().start_reading(*gain_schedule);
        }
        Instance<Model, Context> instance(context);
        run_to_the_end<Model>(instance, context);
      }
    };
    run_chunks_in(launch.workspace * Context::instances * sizeof(Real), launch, cells, resources,
                  work, has_particles ? 1 : chunk_instances);
  }
}

template <class Model, class Real>
void write_gain_schedule(const Launch<Real>& launch, GainSchedule<Real>& gain_schedule) {
  LaneContext<Model, Real> context(launch, 0, nullptr, nullptr);
  context.gain_schedule().start_writing(gain_schedule);
  Instance<Model, LaneContext<Model, Real>> instance(context);
  for (std::uint32_t e = 0; e < launch.timeline.event_count && context.gain_schedule().writes();
       ++e)
    walk_events<Model>(instance, context, e, e + 1);
  stop_sharing(context);
}

template <class Model, class Real>
constexpr Entries<Real> cpu_entries() {
  if constexpr (may_share_covariance<Model>()) {
    return {launch_on_cpu<Model, Real>, write_gain_schedule<Model, Real>};
  } else {
    return {launch_on_cpu<Model, Real>};
  }
}

/// In these precisions.
template <class Model, class... Real>
constexpr Kernels cpu_kernels() {
  Kernels kernels{};
  (kernels.set(cpu_entries<Model, Real>()), ...);
  return kernels;
}

}  // namespace kfleet
