#pragma once

#include <cstddef>

#include "kernels/cuda/block_plan.cuh"

namespace kfleet {

/// The context of run/context.hpp for one CUDA thread. Threads past the end of the launch repeat
/// its last instance and report nothing, so that every barrier meets a whole warp.
template <class Model, class R>
class ThreadContext {
  using Plan = BlockPlan<Model, R>;
  static constexpr int run_columns = layout_of<Model>().run_columns();

 public:
  using Real = R;
  using Scalar = R;
  static constexpr int workspace_stride = Plan::instances;
  static constexpr bool keeps_covariance_in_registers = Plan::solo && !is_large_model;

  /// `memory` has the block's part. What is seldom needed stays there, to spare registers.
  KFLEET_FN ThreadContext(const Slice<R>& slice, typename Plan::Memory& memory, R* resting_rows,
                          std::uint32_t block, int lane)
      : slice_(slice),
        memory_(memory),
        rows_(Plan::shares_rows ? memory.rows : resting_rows),
        block_(block),
        lane_(lane),
        parameters_(in_global_memory(launch().parameters) +
                    point() * layout_of<Model>().parameters()),
        team_(make_team()) {
    memory.runs[lane] = launch().run_of(simulated_instance());
    const std::uint8_t* const left_out = launch().left_out;
    memory.counts[lane] =
        is_real() && (left_out == nullptr || in_global_memory(left_out)[instance()] == 0);
    if constexpr (Plan::has_columns) memory.columns.clear(lane);
  }

  KFLEET_FN const Part<R>& part() const { return memory_.part; }
  KFLEET_FN const Launch<R>& launch() const { return memory_.part.launch; }
  KFLEET_FN const Event* events() const { return in_global_memory(launch().timeline.events); }
  KFLEET_FN const R* values() const { return in_global_memory(launch().timeline.values); }
  KFLEET_FN auto& team() { return team_; }
  KFLEET_FN R parameter(int index) const { return parameters()[index]; }
  KFLEET_FN const R* parameters() const {
    return (Plan::has_constants ? slice_.constants : parameters_) + mode_offset_;
  }
  KFLEET_FN void set_mode(int mode) { mode_offset_ = mode * layout_of<Model>().mode_parameters(); }
  KFLEET_FN R* workspace() const {
    return in_global_memory(part().workspaces) +
           (block_ - part().first_block) * launch().workspace * Plan::instances + place();
  }
  /// The place of its instance in the block.
  KFLEET_FN int place() const { return lane_ / Plan::threads; }

  template <int Count, int Stream>
  KFLEET_FN Array<R, Count> normals(Index<Stream> /*stream*/, std::uint32_t sample) const {
    return memory_.noise.template draw<Count, Stream, R>(noise(), sample, lane_);
  }

  template <int Count>
  KFLEET_FN Array<R, Count> normals(int stream, std::uint32_t sample) const {
    return own_normals<Count>(stream, sample);
  }

  template <int Count>
  KFLEET_FN Array<R, Count> own_normals(int stream, std::uint32_t sample) const {
    return noise().template draw<Count, R>(stream, sample);
  }

  template <int Columns>
  KFLEET_FN void add_to_step(std::uint32_t epoch, const Array<R, Columns>& row) {
    if (part().warp_sums == nullptr) return;
    const std::size_t block = block_ - part().first_block;
    R* const sums = in_global_memory(part().warp_sums) +
                    (block * launch().timeline.epoch_count + epoch) * Columns;
    if constexpr (Plan::has_columns) {
      memory_.columns.add(row, memory_.counts[lane_], lane_, sums);
    } else {
      add_through_rows(row, sums);
    }
  }

  KFLEET_FN RunStatus<R>& run_status() { return memory_.run_statuses[lane_]; }

  /// Only the leader keeps the running sums.
  KFLEET_FN R sum(int column) { return team_.leads() ? own_sum(column) : R(0); }
  KFLEET_FN void add_to_sum(int column, R value) {
    if (team_.leads()) own_sum(column) += value;
  }
  KFLEET_FN void clear_sum(int column) {
    if (team_.leads()) own_sum(column) = 0;
  }
  KFLEET_FN R& own_sum(int column) {
    return Plan::sums_in_registers > 0 ? sums_[column] : own_row()[column];
  }

  KFLEET_FN void add_to_run(int column, R value) {
    if (team_.leads() && is_real())
      add_unwaited(
          in_global_memory(launch().runs) + std::size_t{launch().instances} * column + instance(),
          value);
  }

  /// From here on the results go to the next table.
  KFLEET_FN void begin_next_stage() {
    sync_warp();
    if (lane_ == 0) {
      memory_.part.launch.runs += std::size_t{launch().instances} * run_columns;
      ++memory_.part.breaks;
      --memory_.part.break_count;
    }
    sync_warp();
  }

  KFLEET_FN void trace(std::uint32_t epoch, int column, R value) {
    if (instance() != 0 || !team_.leads()) return;
    in_global_memory(
        launch().trace)[std::size_t{epoch} * layout_of<Model>().trace_columns() + column] = value;
  }

  KFLEET_FN void record(std::size_t place, R value) {
    if (team_.leads() && instance() < launch().record.instances)
      *in_global_memory(&launch().record.at(instance(), place)) = value;
  }

  KFLEET_FN R own_reading(std::size_t place) const {
    return *in_global_memory(&launch().readings.at(simulated_instance(), place));
  }

  KFLEET_FN void serialize(std::size_t place, R& value, bool saves) {
    if (!saves) {
      const std::uint32_t row = looked_up(part().ancestors, simulated_instance());
      value = in_global_memory(part().resumed)[row * launch().paused.size + place];
    } else if (is_real()) {
      *in_global_memory(&launch().paused.at(instance(), place)) = value;
    }
  }

  KFLEET_FN R ticket(std::uint32_t sample) const {
    return noise().ticket(
        sample, static_cast<std::uint32_t>(launch().first_instance) + simulated_instance());
  }

  KFLEET_FN std::uint64_t particle_seed() const {
    return Streams::particle_seed(launch().seed, memory_.runs[lane_]);
  }

  template <int Count, class Body>
  KFLEET_FN void each_particle(std::uint32_t draw, const Body& body) const {
    static_assert(particles_in_a_row == warp_threads);
    const RunNormals normals(particle_seed(), lane_);
    KFLEET_KEEP_LOOP
    for (int row = 0; row * warp_threads < launch().particles; ++row)
      body(row * warp_threads + lane_, normals.draw<Count, R>(static_cast<int>(draw), row));
  }

  KFLEET_FN static R total(R own) { return Plan::Team::total(own); }
  KFLEET_FN static R least(R own) {
    R place = 0;
    Plan::Team::agree_on_least(own, place);
    return own;
  }

 private:
  /// As StepColumns does, in the room that the instances have anyway.
  template <int Columns>
  KFLEET_FN void add_through_rows(const Array<R, Columns>& row, R* sums) {
    if (team_.leads()) {
      KFLEET_UNROLL
      for (int c = 0; c < Columns; ++c)
        own_row()[Plan::step_place + c] = memory_.counts[lane_] ? row[c] : R(0);
    }
    sync_warp();
    KFLEET_KEEP_LOOP
    for (int c = lane_; c < Columns; c += warp_threads) {
      R total = 0;
      for (int i = 0; i < Plan::instances; ++i) total += row_of(i)[Plan::step_place + c];
      sums[c] = total;
    }
    sync_warp();
  }

  KFLEET_FN RunNormals noise() const {
    if constexpr (usage_of<Model>().has_one_point) {
      return {slice_.keys, memory_.runs[lane_]};
    } else {
      return {launch().seed, memory_.runs[lane_]};
    }
  }
  KFLEET_FN R* row_of(int place) const { return rows_ + place * Plan::row_numbers; }
  KFLEET_FN R* own_row() const { return row_of(place()); }
  KFLEET_FN std::uint32_t instance() const {
    return (block_ - part().first_block) * Plan::instances + place();
  }
  KFLEET_FN bool is_real() const { return instance() < launch().instances; }
  KFLEET_FN std::uint32_t simulated_instance() const {
    return is_real() ? instance() : launch().instances - 1;
  }

  KFLEET_FN static std::uint32_t looked_up(const std::uint32_t* table, std::uint32_t index) {
    return table == nullptr ? index : in_global_memory(table)[index];
  }
  KFLEET_FN std::size_t point() const {
    return looked_up(
        part().points,
        static_cast<std::uint32_t>(launch().point_of(simulated_instance()) - part().first_point));
  }

  KFLEET_FN typename Plan::Team make_team() const {
    if constexpr (Plan::solo) {
      return {};
    } else {
      return {own_row() + Plan::team_place, lane_ % Plan::threads};
    }
  }

  const Slice<R>& slice_;
  typename Plan::Memory& memory_;
  R* rows_;
  std::uint32_t block_;
  int lane_;
  const R* parameters_;
  int mode_offset_ = 0;
  Array<R, Plan::sums_in_registers> sums_;
  typename Plan::Team team_;
};

}  // namespace kfleet
