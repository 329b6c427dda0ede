#pragma once

#include <algorithm>

#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/lane_context.hpp"
#include "kernels/cpu/map_launch.hpp"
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
    using Context = LaneContext<Model, Real>;
    run_chunks(launch.instances, launch.step_sums, cells, resources,
               [&](std::uint32_t first, std::uint32_t end, double* sums) {
                 for (; first < end; first += Context::lanes) {
                   Context context(launch, first, sums);
                   Instance<Model, Context> instance(context);
                   run_to_the_end<Model>(instance, context);
                 }
               });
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
