#pragma once

#include <cstddef>

#include "kernels/cuda/block_plan.cuh"
#include "kernels/random/normals.hpp"

namespace kfleet {

/// The context of run/context.hpp for one CUDA thread. Threads past the end of the launch repeat
/// its last instance and report nothing, so that every barrier meets a whole warp.
template <class Model, class R, int TeamThreads>
class ThreadContext {
  using Plan = BlockPlan<Model, R, TeamThreads>;

 public:
  using Real = R;
  using Scalar = R;

  /// `warp_sums` has, for each warp of the grid, a row for each score.
  KFLEET_FN ThreadContext(const Launch<R>& launch, R* warp_sums, R* shared_memory,
                          std::uint32_t thread)
      : launch_(launch),
        warp_sums_(warp_sums),
        thread_(thread),
        warp_memory_(shared_memory),
        point_(static_cast<std::uint32_t>(launch.point_of(simulated_instance()))),
        run_(launch.run_of(simulated_instance())),
        team_(make_team()) {}

  KFLEET_FN const Launch<R>& launch() const { return launch_; }
  KFLEET_FN auto& team() { return team_; }
  KFLEET_FN R parameter(int index) const {
    return launch_.parameters[std::size_t{point_} * layout_of<Model>().parameters() + index];
  }

  template <int Count>
  KFLEET_FN Array<R, Count> normals(int stream, std::uint32_t sample) const {
    return RunNormals(launch_.seed, run_).draw<Count, R>(stream, sample);
  }

  /// The rows are transposed through shared memory, so that each thread sums whole columns and the
  /// warp's stores are adjacent.
  template <int Columns>
  KFLEET_FN void add_to_step(std::uint32_t score, const Array<R, Columns>& row) {
    if (warp_sums_ == nullptr) return;
    if (team_.leads()) {
      const bool counts = launch_.counts(instance());
      KFLEET_UNROLL
      for (int c = 0; c < Columns; ++c) own_row()[Plan::step_place + c] = counts ? row[c] : R(0);
    }
    sync_warp();
    const std::size_t warp = thread_ / warp_threads;
    R* const sums = warp_sums_ + (warp * launch_.timeline.score_count + score) * Columns;
    KFLEET_KEEP_LOOP
    for (int c = static_cast<int>(thread_ % warp_threads); c < Columns; c += warp_threads) {
      R total = 0;
      for (int i = 0; i < Plan::instances; ++i) total += row_of(i)[Plan::step_place + c];
      sums[c] = total;
    }
    sync_warp();
  }

  KFLEET_FN Fate<R>& fate() {
    return reinterpret_cast<Fate<R>*>(warp_memory_)[thread_ % warp_threads];
  }

  /// The running sums are in shared memory, to spare registers, and only the leader keeps them.
  KFLEET_FN R sum(int column) const { return team_.leads() ? own_row()[column] : R(0); }
  KFLEET_FN void add_to_sum(int column, R value) {
    if (team_.leads()) own_row()[column] += value;
  }
  KFLEET_FN void clear_sum(int column) {
    if (team_.leads()) own_row()[column] = 0;
  }

  KFLEET_FN void add_to_run(int column, R value) {
    if (team_.leads() && instance() < launch_.instances) {
      launch_.runs[std::size_t{launch_.instances} * column + instance()] += value;
    }
  }

  KFLEET_FN void trace(std::uint32_t score, int column, R value) {
    if (thread_ != 0) return;
    launch_.trace[std::size_t{score} * layout_of<Model>().trace_columns() + column] = value;
  }

  KFLEET_FN void record(std::size_t place, R value) {
    if (team_.leads() && instance() < launch_.record.instances)
      launch_.record.at(instance(), place) = value;
  }

  KFLEET_FN R own_reading(std::size_t place) const {
    return launch_.readings.at(simulated_instance(), place);
  }

  KFLEET_FN void keep(std::size_t place, R& value, bool saves) {
    if (!saves) value = launch_.paused.at(simulated_instance(), place);
    if (saves && instance() < launch_.instances) launch_.paused.at(instance(), place) = value;
  }

  KFLEET_FN R ticket(std::uint32_t sample) const {
    const auto number = static_cast<std::uint32_t>(launch_.first_instance) + simulated_instance();
    return RunNormals(launch_.seed, run_).ticket(sample, number);
  }

 private:
  KFLEET_FN std::uint32_t instance() const { return thread_ / TeamThreads; }
  KFLEET_FN R* row_of(int place) const {
    return warp_memory_ + Plan::fate_numbers + place * Plan::row_numbers;
  }
  KFLEET_FN R* own_row() const { return row_of(instance() % Plan::instances); }
  KFLEET_FN std::uint32_t simulated_instance() const {
    return instance() < launch_.instances ? instance() : launch_.instances - 1;
  }

  KFLEET_FN typename Plan::Team make_team() const {
    if constexpr (Plan::solo) {
      return {};
    } else {
      return {own_row() + Plan::team_place, static_cast<int>(thread_ % TeamThreads)};
    }
  }

  const Launch<R>& launch_;
  R* warp_sums_;
  std::uint32_t thread_;
  R* warp_memory_;
  std::uint32_t point_;
  std::uint32_t run_;
  typename Plan::Team team_;
};

}  // namespace kfleet
