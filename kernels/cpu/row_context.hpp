#pragma once

#include <cstddef>

#include "kernels/cpu/lane_normals.hpp"
#include "kernels/filter/team.hpp"
#include "kernels/random/normals.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// The context of run/context.hpp for one instance, whose map is long enough to fill the lanes.
template <class Model, class R>
class RowContext {
 public:
  using Real = R;
  using Scalar = R;
  static constexpr int instances = 1;
  static constexpr int workspace_stride = 1;

  RowContext(const Launch<R>& launch, std::uint32_t instance, double* step_sums, R* workspace)
      : normals_(launch.seed, in_all_lanes(launch.run_of(instance))),
        launch_(launch),
        parameters_(launch.parameters + launch.point_of(instance) * layout.parameters()),
        step_sums_(step_sums),
        workspace_(workspace),
        instance_(instance) {
    if (instance != 0) launch_.trace = nullptr;
    if (instance >= launch.record.instances) launch_.record = {};
  }

  const Launch<R>& launch() const { return launch_; }
  const Event* events() const { return launch_.timeline.events; }
  const R* values() const { return launch_.timeline.values; }
  auto& team() { return team_; }
  R parameter(int index) const { return parameters_[index]; }
  const R* parameters() const { return parameters_; }
  R* workspace() const { return workspace_; }

  template <int Count>
  Array<R, Count> normals(int stream, std::uint32_t sample) {
    const auto drawn = normals_.template draw<Count>(stream, sample);
    Array<R, Count> own;
    static_for<Count>([&](int i) { own[i] = drawn[i][0]; });
    return own;
  }

  template <int Count>
  Array<R, Count> own_normals(int stream, std::uint32_t sample) {
    return normals<Count>(stream, sample);
  }

  template <int Columns>
  void add_to_step(std::uint32_t epoch, const Array<R, Columns>& row) {
    if (step_sums_ == nullptr || !launch_.counts(instance_)) return;
    for (int c = 0; c < Columns; ++c) step_sums_[std::size_t{epoch} * Columns + c] += row[c];
  }

  RunStatus<R>& run_status() { return run_status_; }
  R sum(int column) const { return sums_[column]; }
  void add_to_sum(int column, R value) { sums_[column] += value; }
  void clear_sum(int column) { sums_[column] = 0; }

  void add_to_run(int column, R value) {
    launch_.runs[std::size_t{launch_.instances} * column + instance_] += value;
  }

  void trace(std::uint32_t epoch, int column, R value) {
    launch_.trace[std::size_t{epoch} * layout.trace_columns() + column] = value;
  }

  void record(std::size_t place, R value) { launch_.record.at(instance_, place) = value; }
  R own_reading(std::size_t place) const { return launch_.readings.at(instance_, place); }

  void serialize(std::size_t place, R& value, bool saves) {
    R& kept = launch_.paused.at(instance_, place);
    (saves ? kept : value) = saves ? value : kept;
  }

  KFLEET_RARE R ticket(std::uint32_t sample) const {
    return RunNormals(launch_.seed, launch_.run_of(instance_))
        .ticket(sample, launch_.first_instance + instance_);
  }

 private:
  static constexpr Layout layout = layout_of<Model>();

  static auto in_all_lanes(std::uint32_t run) {
    Array<std::uint32_t, Pack<R>::lanes> runs;
    runs.fill(run);
    return runs;
  }

  LaneNormals<R, streams_of<Model>> normals_;
  Launch<R> launch_;
  const R* parameters_;
  SoloTeam<R, layout.dof> team_;
  Array<R, layout.run_sums()> sums_;
  RunStatus<R> run_status_;
  double* step_sums_;
  R* workspace_;
  std::uint32_t instance_;
};

}  // namespace kfleet
