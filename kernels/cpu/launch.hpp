#pragma once

#include <algorithm>

#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/lane_context.hpp"
#include "kernels/cpu/map_launch.hpp"
#include "kernels/cpu/particle_context.hpp"
#include "kernels/run/instance.hpp"

namespace kfleet {

template <class Model, class Real>
void launch_on_cpu(const Launch<Real>& launch, const Resources& resources) {
  constexpr Layout layout = layout_of<Model>();
  std::fill_n(launch.runs, std::size_t{launch.instances} * layout.run_columns(), 0.0);
  const std::size_t cells = launch.step_cells(layout);
  if constexpr (layout.landmark_dof > 0) {
    launch_maps<Model>(launch, resources, cells);
  } else {
    constexpr bool has_particles = layout.form.is(FilterKind::particle);
    using Context =
        std::conditional_t<has_particles, ParticleContext<Model, Real>, LaneContext<Model, Real>>;
    const auto work = [&](std::uint32_t first, std::uint32_t end, double* sums, void* workspace) {
      for (; first < end; first += Context::instances) {
        Context context(launch, first, sums, static_cast<Real*>(workspace));
        Instance<Model, Context> instance(context);
        run_to_the_end<Model>(instance, context);
      }
    };
    run_chunks_in(launch.workspace * Context::instances * sizeof(Real), launch, cells, resources,
                  work, has_particles ? 1 : chunk_instances);
  }
}

/// In these precisions.
template <class Model, class... Real>
constexpr Kernels cpu_kernels() {
  Kernels kernels{};
  (kernels.set(Entries<Real>{launch_on_cpu<Model, Real>}), ...);
  return kernels;
}

}  // namespace kfleet
