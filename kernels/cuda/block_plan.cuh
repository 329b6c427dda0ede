#pragma once

#include <cstddef>

#include "kernels/cuda/team.cuh"
#include "kernels/filter/team.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// The most states whose covariance one thread keeps in its 255 registers without a spill.
template <class Real>
inline constexpr int solo_state_limit = is_single<Real> ? 10 : 7;

template <class Model, class Real>
inline constexpr int threads_per_filter = Shape<Model>::dof <= solo_state_limit<Real> ? 1 : 4;

/// How a block's threads and its shared memory are divided among instances.
template <class Model, class Real, int TeamThreads>
struct BlockPlan {
  static constexpr int states = Shape<Model>::dof;
  static constexpr int step_columns = layout_of<Model>().step_columns();
  static constexpr bool solo = TeamThreads == 1;

  static constexpr int predict_scratch = Model::Motion::dof * (states + SensorsOf<Model, 0>::dof);
  static constexpr int scratch = predict_scratch > triangle_size(states) ? predict_scratch
                                                                         : triangle_size(states);
  using SharedTeam = WarpTeam<Real, states, TeamThreads, scratch>;
  using Team = std::conditional_t<solo, SoloTeam<Real, states>, SharedTeam>;

  static constexpr int threads = TeamThreads == warp_threads ? warp_threads : 64;
  static constexpr int warps = threads / warp_threads;
  static constexpr int instances = threads / TeamThreads;
  static constexpr int warp_instances = warp_threads / TeamThreads;

  /// A warp's memory has a padded row of its instances for each step column and each running sum,
  /// then its teams.
  static constexpr int column_stride = warp_instances + 1;
  static constexpr int column_numbers =
      (step_columns + layout_of<Model>().run_sums()) * column_stride;
  static constexpr int team_numbers = solo ? 0 : SharedTeam::shared_numbers;
  static constexpr int warp_numbers = column_numbers + warp_instances * team_numbers;
  static constexpr std::size_t shared_bytes = sizeof(Real) * warps * warp_numbers;
  static_assert(shared_bytes <= std::size_t{48} * 1024,
                "the filter is too large for a block's shared memory");
};

}  // namespace kfleet
