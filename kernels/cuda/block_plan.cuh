#pragma once

#include <algorithm>
#include <cstddef>

#include "kernels/cuda/team.cuh"
#include "kernels/filter/team.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// The most states whose covariance one thread keeps in its registers without a spill.
template <class Real>
inline constexpr int solo_state_limit = 7;

template <class Model, class Real>
inline constexpr int threads_per_filter = Shape<Model>::dof <= solo_state_limit<Real> ? 1 : 4;

/// How a block's threads and its shared memory are divided among instances. A block is one warp,
/// which needs no wider barrier and spreads a small batch over the most multiprocessors.
template <class Model, class Real, int TeamThreads>
struct BlockPlan {
  static constexpr int states = Shape<Model>::dof;
  static constexpr int step_columns = layout_of<Model>().step_columns();
  static constexpr bool solo = TeamThreads == 1;

  static constexpr int predict_scratch = Model::Motion::dof * (states + SensorsOf<Model, 0>::dof);
  static constexpr int scratch = std::max({predict_scratch, triangle_size(states), step_columns});
  using SharedTeam = WarpTeam<Real, states, TeamThreads, scratch>;
  using Team = std::conditional_t<solo, SoloTeam<Real, states>, SharedTeam>;

  static constexpr int instances = warp_threads / TeamThreads;

  /// Sixteen warps on a multiprocessor leave each thread 128 registers.
  static constexpr int least_blocks = is_single<Real> && states < 14 ? 16 : 1;

  /// The memory has a Fate for each thread, then a row for each instance: its running sums, a
  /// team's covariance, and the scratch, which also takes the step columns. Rows are odd in length,
  /// so that they start in different banks.
  static constexpr int fate_numbers = (sizeof(Fate<Real>) / sizeof(Real)) * warp_threads;
  static constexpr int team_place = layout_of<Model>().run_sums();
  static constexpr int step_place = team_place + (solo ? 0 : triangle_size(states));
  static constexpr int row_numbers = (step_place + (solo ? step_columns : scratch)) | 1;
  static constexpr int numbers = fate_numbers + instances * row_numbers;
  static constexpr std::size_t shared_bytes = sizeof(Real) * numbers;
  static_assert(shared_bytes <= std::size_t{48} * 1024,
                "the filter is too large for a block's shared memory");
};

}  // namespace kfleet
