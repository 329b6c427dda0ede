#pragma once

#include <algorithm>
#include <cstddef>

#include "kernels/cuda/noise_pages.cuh"
#include "kernels/cuda/part.cuh"
#include "kernels/cuda/step_columns.cuh"
#include "kernels/cuda/team.cuh"
#include "kernels/filter/team.hpp"
#include "kernels/run/scorer.hpp"

namespace kfleet {

/// How a block's threads and its shared memory are divided among instances. A block is one warp,
/// which needs no wider barrier and spreads a small batch over the most multiprocessors.
template <class Model, class Real>
struct BlockPlan {
  static constexpr bool maps = landmark_dof_of<Model> > 0;
  static constexpr int states = Shape<Model>::dof;
  static constexpr int step_columns = layout_of<Model>().step_columns();
  static constexpr int run_sums = layout_of<Model>().run_sums();

  static constexpr int predict_scratch = Model::Motion::dof * (states + SensorsOf<Model, 0>::dof);
  template <int... Source>
  static constexpr int most_rows(std::integer_sequence<int, Source...> /*measurements*/) {
    return std::max({0, SensorsOf<Model, Source + 1>::dof...});
  }
  static constexpr int update_scratch =
      states * most_rows(std::make_integer_sequence<int, Shape<Model>::sources - 1>{});
  static constexpr int scratch =
      std::max({predict_scratch, update_scratch, triangle_size(states), step_columns});

  /// An instance's row has its running sums, a team's covariance, and the scratch, which also takes
  /// the step columns. Rows are odd in length, so that they start in different banks.
  static constexpr int numbers_in_a_row(int team) {
    return (run_sums + (team == 1 ? (is_large_model ? step_columns : 0)
                                  : recent_sums + triangle_size(states) + scratch)) |
           1;
  }
  static constexpr std::size_t most_row_bytes = std::size_t{32} * 1024;
  static constexpr bool rows_fit(int team) {
    return sizeof(Real) * (warp_threads / team) * numbers_in_a_row(team) <= most_row_bytes;
  }

  /// Each member repeats all but the covariance's algebra, so a team is as small as fits.
  static constexpr int team_size() {
    int team = least_team(layout_of<Model>(), Lean<Model>, is_large_model,
                          usage_of<Model>().has_small_map);
    while (team > 1 && team < warp_threads && !rows_fit(team)) team *= 2;
    return team;
  }

  static constexpr int threads = team_size();
  static constexpr bool solo = threads == 1;
  static constexpr bool has_columns = solo && !is_large_model;
  static constexpr int instances = warp_threads / threads;
  using Team =
      std::conditional_t<solo, ThreadTeam<Real, states>, WarpTeam<Real, states, threads, scratch>>;

  /// Sixteen warps on a multiprocessor leave each thread 128 registers, and twelve leave 168. More
  /// states, a rotation or a team's addresses would spill from those.
  static constexpr int least_blocks = !is_single<Real> || states > (solo ? 7 : 13) || maps ||
                                              !is_plain_ekf<Model>
                                          ? 1
                                      : solo && Shape<Model>::size == states && !Lean<Model> ? 16
                                                                                             : 12;

  /// With more states the running sums are in the row, to spare registers.
  static constexpr int sums_in_registers =
      Lean<Model> && solo && is_single<Real> && states <= 10 ? run_sums : 0;
  static constexpr int team_place = run_sums + (solo ? 0 : recent_sums);
  static constexpr int step_place = team_place + (solo ? 0 : triangle_size(states));
  static constexpr int row_numbers = numbers_in_a_row(threads);

  /// Rows that would not fit in shared memory stay where they rest between two slices.
  static constexpr bool shares_rows =
      sizeof(Real) * instances * row_numbers + sizeof(NoisePages<Model, threads>) +
          sizeof(StepColumns < Real, has_columns ? step_columns : 0 >) <=
      std::size_t{42} * 1024;

  /// Constant memory serves as an operand, with no load and no register.
  static constexpr bool has_constants =
      usage_of<Model>().has_one_point && !is_large_model &&
      layout_of<Model>().parameters() <= Slice<Real>::most_constants;

  struct Memory {
    Part<Real> part;
    NoisePages<Model, threads> noise;
    std::uint32_t runs[warp_threads];
    bool counts[warp_threads];  ///< Towards the sums over instances
    StepColumns<Real, has_columns ? step_columns : 0> columns;
    RunStatus<Real> run_statuses[warp_threads];
    Real rows[shares_rows ? instances * row_numbers : 1];
  };
};

}  // namespace kfleet
