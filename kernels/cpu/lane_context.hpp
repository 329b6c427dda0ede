#pragma once

#include <algorithm>
#include <cstddef>

#include "kernels/cpu/lane_normals.hpp"
#include "kernels/cpu/lane_sums.hpp"
#include "kernels/cpu/pack_math.hpp"
#include "kernels/cpu/schedule_head.hpp"
#include "kernels/filter/team.hpp"
#include "kernels/random/normals.hpp"
#include "kernels/run/shared_covariance.hpp"

namespace kfleet {

/// The context of run/context.hpp for one pack of instances. Lanes past the end of the launch
/// repeat its last instance and report nothing.
template <class Model, class R>
class LaneContext {
 public:
  using Real = R;
  using Scalar = Pack<R>;
  static constexpr int lanes = Scalar::lanes;
  static constexpr int instances = filter_type_of<Model>().is(FilterKind::particle) ? 1 : lanes;
  static constexpr int workspace_stride = instances;
  static constexpr int observations_at_once = std::min(lanes, 4);
  static constexpr bool has_gain_schedule = may_share_covariance<Model>();

  LaneContext(const Launch<R>& launch, std::uint32_t first, double* step_sums, R* workspace)
      : normals_(launch.seed, runs_of(launch, first)),
        launch_(launch),
        step_sums_(step_sums),
        workspace_(workspace),
        first_(first) {
    R counted[lanes];
    const R* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) {
      counted[lane] = lane < instances && launch.counts(first + lane) ? 1 : 0;
      all_count_ = all_count_ && counted[lane] > 0;
      rows[lane] = launch.parameters +
                   launch.point_of(instance_in(launch, first, lane)) * layout.parameters();
    }
    counts_ = Scalar::load(counted) > 0;
    if (rows[0] == rows[lanes - 1]) {
      for (int i = 0; i < layout.parameters(); ++i) parameters_[i] = rows[0][i];
    } else {
      // A lane at a time: a pack that is loaded just after its lanes were stored waits for them.
      R values[layout.parameters()][lanes];
      for (int lane = 0; lane < lanes; ++lane) {
        for (int i = 0; i < layout.parameters(); ++i) values[i][lane] = rows[lane][i];
      }
      for (int i = 0; i < layout.parameters(); ++i) parameters_[i] = Scalar::load(values[i]);
    }
    if (first != 0) launch_.trace = nullptr;
    if (first >= launch.record.instances) launch_.record = {};
  }

  LaneContext(const LaneContext&) = delete;
  LaneContext& operator=(const LaneContext&) = delete;

  /// Hands the results over. Until now they lay together, where they are cheaper to add to.
  [[gnu::noinline]] ~LaneContext() {
    const std::uint32_t count = std::min<std::uint32_t>(instances, launch_.instances - first_);
    for (int column = 0; column < layout.run_columns(); ++column) {
      double* const to = launch_.runs + std::size_t{launch_.instances} * column + first_;
      if (count == lanes) {
        __builtin_memcpy(to, results_[column], sizeof(results_[column]));
      } else {
        for (std::uint32_t lane = 0; lane < count; ++lane) to[lane] = results_[column][lane];
      }
    }
  }

  const Launch<R>& launch() const { return launch_; }
  const Event* events() const { return launch_.timeline.events; }
  const R* values() const { return launch_.timeline.values; }
  auto& team() { return team_; }
  auto& gain_schedule() { return gain_schedule_; }
  Scalar parameter(int index) const { return parameters()[index]; }
  const Scalar* parameters() const {
    return parameters_.data() +
           (layout.filter_type.modes > 0 ? mode_ * layout.mode_parameters() : 0);
  }
  /// Whether all lanes have the same instance.
  bool is_alone() const { return launch_.instances - first_ == 1; }
  void set_mode(int mode) { mode_ = mode; }
  R* workspace() const { return workspace_; }

  template <int Count>
  Array<Scalar, Count> normals(int stream, std::uint32_t sample) {
    return normals_.template draw<Count>(stream, sample);
  }

  template <int Count>
  Array<Scalar, Count> own_normals(int stream, std::uint32_t sample) {
    return normals<Count>(stream, sample);
  }

  template <int Columns>
  void add_to_step(std::uint32_t epoch, const Array<Scalar, Columns>& row) {
    if (step_sums_ == nullptr) return;
    double* const sums = step_sums_ + std::size_t{epoch} * Columns;
    if (all_count_) {
      add_lane_sums(row, sums);
    } else {
      add_counted_lanes(row, sums);
    }
  }

  RunStatus<Scalar>& run_status() { return run_status_; }
  Scalar sum(int column) const { return sums_[column]; }
  void add_to_sum(int column, Scalar values) { sums_[column] += values; }
  void clear_sum(int column) { sums_[column] = 0; }

  void add_to_run(int column, Scalar values) { add_lanes(values, results_[column]); }

  void trace(std::uint32_t epoch, int column, Scalar values) {
    launch_.trace[std::size_t{epoch} * layout.trace_columns() + column] = values[0];
  }

  KFLEET_RARE void record(std::size_t place, Scalar values) {
    scatter(launch_.record, place, values);
  }

  KFLEET_RARE Scalar own_reading(std::size_t place) const {
    return gather([&](std::uint32_t instance) { return launch_.readings.at(instance, place); });
  }

  KFLEET_RARE void serialize(std::size_t place, Scalar& values, bool saves) {
    if (saves) return scatter(launch_.paused, place, values);
    values = gather([&](std::uint32_t instance) { return launch_.paused.at(instance, place); });
  }

  KFLEET_RARE Scalar ticket(std::uint32_t sample) const {
    return gather([&](std::uint32_t instance) {
      return RunNormals(launch_.seed, launch_.run_of(instance))
          .ticket(sample, launch_.first_instance + instance);
    });
  }

 private:
  static constexpr Layout layout = layout_of<Model>();

  void scatter(const InstanceRows<R>& rows, std::size_t place, Scalar values) const {
    for (int lane = 0; lane < instances && first_ + lane < rows.instances; ++lane)
      rows.at(first_ + lane, place) = values[lane];
  }

  template <class OfInstance>
  Scalar gather(const OfInstance& of_instance) const {
    R values[lanes];
    for (int lane = 0; lane < lanes; ++lane)
      values[lane] = of_instance(instance_in(launch_, first_, lane));
    return Scalar::load(values);
  }

  static std::uint32_t instance_in(const Launch<R>& launch, std::uint32_t first, int lane) {
    if (instances == 1) return first;
    return first + lane < launch.instances ? first + lane : launch.instances - 1;
  }

  static Array<std::uint32_t, lanes> runs_of(const Launch<R>& launch, std::uint32_t first) {
    Array<std::uint32_t, lanes> runs;
    for (int lane = 0; lane < lanes; ++lane) {
      runs[lane] = launch.run_of(instance_in(launch, first, lane));
    }
    return runs;
  }

  template <int Columns>
  void add_counted_lanes(Array<Scalar, Columns> row, double* sums) const {
    KFLEET_UNROLL
    for (int c = 0; c < Columns; ++c) row[c] = select(counts_, row[c], Scalar(0));
    add_lane_sums(row, sums);
  }

  LaneNormals<R, streams_of<Model>> normals_;
  SoloTeam<Scalar, layout.dof> team_;
  ScheduleHead<R, layout.dof> gain_schedule_;
  Array<Scalar, layout.parameters()> parameters_;
  Array<Scalar, layout.run_sums()> sums_;
  alignas(Scalar) double results_[layout.run_columns()][lanes] = {};
  RunStatus<Scalar> run_status_;
  typename Scalar::Mask counts_;
  Launch<R> launch_;
  double* step_sums_;
  R* workspace_;
  std::uint32_t first_;
  int mode_ = 0;
  bool all_count_ = true;
};

}  // namespace kfleet
