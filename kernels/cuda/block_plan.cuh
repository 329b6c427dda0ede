#pragma once

#include <algorithm>
#include <cstddef>

#include "kernels/cuda/noise_pages.cuh"
#include "kernels/cuda/part.cuh"
#include "kernels/cuda/team.cuh"
#include "kernels/filter/team.hpp"
#include "kernels/run/scorer.hpp"

namespace kfleet {

/// How a block's threads and its shared memory are divided among instances. A block is one warp,
/// which needs no wider barrier and spreads a small batch over the most multiprocessors.
template <class Model, class Real>
struct BlockPlan {
  static constexpr bool maps = landmark_dof_of<Model> > 0;
  static constexpr int threads = warp_threads / filters_per_warp(layout_of<Model>());
  static constexpr int states = Shape<Model>::dof;
  static constexpr int step_columns = layout_of<Model>().step_columns();
  static constexpr bool solo = threads == 1;

  static constexpr int predict_scratch = Model::Motion::dof * (states + SensorsOf<Model, 0>::dof);
  template <int... Source>
  static constexpr int most_rows(std::integer_sequence<int, Source...> /*measurements*/) {
    return std::max({0, SensorsOf<Model, Source + 1>::dof...});
  }
  static constexpr int update_scratch =
      states * most_rows(std::make_integer_sequence<int, Shape<Model>::sources - 1>{});
  static constexpr int scratch =
      std::max({predict_scratch, update_scratch, triangle_size(states), step_columns});
  using SharedTeam = WarpTeam<Real, states, threads, scratch>;
  using Team = std::conditional_t<solo, SoloTeam<Real, states>, SharedTeam>;

  static constexpr int instances = warp_threads / threads;

  /// Sixteen warps on a multiprocessor leave each thread 128 registers. A rotation or a team's
  /// addresses would spill from those, and twelve leave 168.
  static constexpr bool is_light = solo && Shape<Model>::size == states;
  static constexpr int least_blocks =
      !is_single<Real> || states >= 14 || maps || !form_of<Model>().is_plain() ? 1
      : is_light                                                               ? 16
                                                                               : 12;

  /// An instance's row has its running sums, a team's covariance, and the scratch, which also takes
  /// the step columns. Rows are odd in length, so that they start in different banks.
  static constexpr int team_place = layout_of<Model>().run_sums() + (solo ? 0 : recent_sums);
  static constexpr int step_place = team_place + (solo ? 0 : triangle_size(states));
  static constexpr int row_numbers = (step_place + (solo ? step_columns : scratch)) | 1;

  /// Rows that would not fit in shared memory stay where they rest between two slices.
  static constexpr bool shares_rows =
      sizeof(Real) * instances * row_numbers + sizeof(NoisePages<Model, threads>) <=
      std::size_t{36} * 1024;

  struct Memory {
    Part<Real> part;
    NoisePages<Model, threads> noise;
    std::uint32_t runs[warp_threads];
    Fate<Real> fates[warp_threads];
    Real rows[shares_rows ? instances * row_numbers : 1];
  };
};

}  // namespace kfleet
