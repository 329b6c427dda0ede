#pragma once

// As many instances of some jobs as fit a device at once: there, through the filters, and back.

#include "kernels/cuda/runtime/for_each.cuh"
#include "kernels/cuda/runtime/grid.cuh"
#include "kernels/cuda/runtime/sums.cuh"
#include "kernels/cuda/runtime/timelines.hpp"

namespace kfleet {

/// Some of a job's instances: a Subtree of its blocks.
template <class Real>
struct Portion {
  const DeviceJob<Real>* job;
  TimelineCopy<Real> timeline;
  std::uint32_t first;
  std::uint32_t instances;

  const Launch<Real>& whole() const { return job->launch; }
  std::size_t points() const {
    return whole().point_of(first + instances - 1) - whole().point_of(first) + 1;
  }
  /// How many of them have such rows.
  std::uint32_t among(const auto& rows) const {
    return first < rows.instances ? std::min(instances, rows.instances - first) : 0;
  }
  std::size_t tables(const Layout& layout) const {
    return (job->breaks.size() + 1) * layout.run_columns();
  }
  /// The numbers of its reduction: the derived columns, and the sums of its groups.
  std::size_t scratch() const {
    const std::size_t groups = (instances + TableSums::group_runs - 1) / TableSums::group_runs;
    return std::size_t{instances} * job->reduction->derived_count +
           (points() + groups) * job->reduction->term_count;
  }
  std::size_t reduction_bytes() const {
    if (job->reduction == nullptr) return 0;
    return sizeof(TableSums) + (sizeof(RunFigures) + sizeof(MapFigures)) * instances +
           sizeof(DerivedColumn) * job->reduction->derived_count + sizeof(double) * scratch() +
           (sizeof(Term) + sizeof(double) * points()) * job->reduction->term_count;
  }
  std::size_t traced(const Layout& layout) const {
    const bool traces = first == 0 && whole().trace != nullptr;
    return traces ? trace_size(layout, whole().timeline.epoch_count, whole().map) : 0;
  }

  std::size_t bytes(const ModelKernels<Real>& model) const {
    constexpr std::size_t small_arrays = 1024;
    const Layout& layout = model.layout;
    const Launch<Real>& launch = whole();
    const std::size_t reals = points() * layout.parameters() + traced(layout) +
                              among(launch.record) * launch.record.size +
                              among(launch.readings) * launch.readings.size +
                              2 * among(launch.paused) * launch.paused.size;
    const std::size_t doubles = instances * tables(layout) + launch.step_cells(layout);
    const std::size_t walk = job->pairs == nullptr
                                 ? 0
                                 : sizeof(PairWalk<Real>) + sizeof(PairSums) * layout.channels +
                                       sizeof(PairOrigin) * job->pairs->origins;
    return small_arrays + instances + sizeof(Real) * reals + sizeof(double) * doubles +
           among(launch.record) * walk + reduction_bytes() +
           Grid<Real>::bytes_for(model, launch, instances) +
           (timeline.events == nullptr ? TimelineCopy<Real>::bytes_of(*job) : 0);
  }
};

template <class Real>
struct WalkPairs {
  const PairWalk<Real>* walks;
  std::uint32_t first;
  std::uint32_t end;

  __host__ __device__ void operator()(std::size_t walk) const { walks[walk].add(first, end); }
};

template <class Real>
class DeviceBatch {
 public:
  DeviceBatch(const ModelKernels<Real>& model, DeviceContext& place,
              std::span<Portion<Real>> portions)
      : model_(model),
        layout_(model.layout),
        place_(place),
        portions_(portions),
        pairs_(portions.size()) {
    parts_.reserve(portions.size());
    tables_.reserve(portions.size());
    for (std::size_t p = 0; p < portions.size(); ++p) {
      parts_.emplace_back(model, portions[p].whole());
      add_inputs(portions[p], parts_[p]);
      add_outputs(portions[p], parts_[p]);
      if (portions[p].job->pairs != nullptr) add_pairs(portions[p], pairs_[p]);
      if (portions[p].job->reduction != nullptr) add_reduction(portions[p], parts_[p]);
    }
    inputs_.allocate(place);
    outputs_.allocate(place);
    inputs_.send(place);
    outputs_.clear(place);
    scratch_.allocate(place);
    scratch_.clear(place);
    for (std::size_t p = 0; p < portions.size(); ++p) complete(portions[p], parts_[p], pairs_[p]);
  }

  /// As Grid::run().
  bool run(const std::function<bool(double)>& goes_on, const std::function<void()>& on_last_slice) {
    Grid<Real> grid(model_, place_, parts_);
    if (!grid.run(longest_events(), portions_[0].whole().parameters, goes_on, on_last_slice) ||
        !walk_pairs(goes_on))
      return false;
    std::size_t most_cells = 0;
    for (const Part<Real>& part : parts_)
      most_cells = std::max(most_cells, part.launch.step_cells(layout_));
    if (most_cells > 0) {
      for_each_index(place_, parts_.size() * most_cells,
                     AddWarpsToCell<Real>{grid.parts(), most_cells,
                                          static_cast<std::uint32_t>(layout_.step_columns()),
                                          model_.block_instances});
    }
    const DeviceBuffer<TableSums> tables(place_, tables_.size());
    reduce_tables(tables.data());
    outputs_.fetch(place_);
    return true;
  }

 private:
  /// The pair sums of a portion whose records stay on the device.
  struct Pairs {
    PairPlan plan{};
    PairSums* sums = nullptr;
    DeviceBuffer<Real> records;
    DeviceBuffer<PairOrigin> origins;
  };

  template <class Number>
  static Number* from(const Portion<Real>& portion, const InstanceRows<Number>& rows) {
    const bool has_any = rows.numbers != nullptr && portion.among(rows) > 0;
    return has_any ? &rows.at(portion.first, 0) : nullptr;
  }

  void add_inputs(Portion<Real>& portion, Part<Real>& part) {
    const Launch<Real>& whole = portion.whole();
    Launch<Real>& launch = part.launch;
    launch.first_instance += portion.first;
    launch.instances = portion.instances;
    launch.readings.instances = portion.among(whole.readings);
    part.first_point = whole.point_of(portion.first);
    part.break_count = static_cast<std::uint32_t>(portion.job->breaks.size());
    portion.timeline.add_to(inputs_, *portion.job);
    inputs_.add_input(part.breaks, portion.job->breaks.data(), part.break_count);
    inputs_.add_input(launch.parameters, whole.parameters + part.first_point * layout_.parameters(),
                      portion.points() * layout_.parameters());
    if (whole.left_out != nullptr)
      inputs_.add_input(launch.left_out, whole.left_out + portion.first, portion.instances);
    inputs_.add_input(launch.readings.numbers, from(portion, whole.readings),
                      launch.readings.instances * whole.readings.size);
    if (whole.resumes)
      inputs_.add_input<Real>(part.resumed, from(portion, whole.paused),
                              portion.instances * whole.paused.size);
  }

  void add_outputs(const Portion<Real>& portion, Part<Real>& part) {
    const Launch<Real>& whole = portion.whole();
    Launch<Real>& launch = part.launch;
    launch.record.instances = portion.among(whole.record);
    launch.paused.instances = portion.among(whole.paused);
    if (portion.job->reduction == nullptr) {
      outputs_.add_output(launch.runs, whole.runs + portion.first, portion.instances,
                          portion.tables(layout_), whole.instances);
    }
    outputs_.add_output(launch.step_sums, whole.step_sums, whole.step_cells(layout_));
    outputs_.add_output(launch.trace, whole.trace, portion.traced(layout_));
    outputs_.add_output(launch.record.numbers, from(portion, whole.record),
                        launch.record.instances * whole.record.size);
    outputs_.add_output(launch.paused.numbers, from(portion, whole.paused),
                        launch.paused.instances * whole.paused.size);
  }

  void add_pairs(const Portion<Real>& portion, Pairs& pairs) {
    const std::size_t recorded = portion.among(portion.whole().record);
    if (recorded == 0) return;
    pairs.plan = *portion.job->pairs;
    inputs_.add_input(pairs.plan.sources, portion.job->pairs->sources, layout_.sources);
    outputs_.add_output(pairs.sums,
                        portion.job->pair_sums + std::size_t{portion.first} * layout_.channels,
                        recorded * layout_.channels);
    const std::size_t numbers = recorded * portion.whole().record.size;
    pairs.records = {place_, numbers};
    pairs.origins = {place_, recorded * pairs.plan.origins};
    clear_bytes(place_, pairs.records.data(), sizeof(Real) * numbers);
    clear_bytes(place_, pairs.origins.data(), sizeof(PairOrigin) * recorded * pairs.plan.origins);
  }

  void add_reduction(const Portion<Real>& portion, Part<Real>& part) {
    const DeviceJob<Real>& job = *portion.job;
    const Reduction& reduction = *job.reduction;
    TableSums& own =
        tables_.emplace_back(TableSums{{reduction, portion.instances}, PointCuts::of(part.launch)});
    RunTable& table = own.table;
    inputs_.add_input(table.reduction.derived, reduction.derived, reduction.derived_count);
    inputs_.add_input(table.reduction.terms, reduction.terms, reduction.term_count);
    scratch_.add_room(part.launch.runs, portion.instances * portion.tables(layout_));
    scratch_.add_room(table.derived, table.runs * reduction.derived_count);
    scratch_.add_room(own.of_groups, (portion.points() + own.groups()) * own.terms());
    outputs_.add_output(table.figures, job.figures + portion.first, table.runs);
    if (job.map_figures != nullptr)
      outputs_.add_output(table.map_figures, job.map_figures + portion.first, table.runs);
    const std::size_t before = part.first_point - job.launch.point_of(0);
    outputs_.add_output(own.of_points, job.sums + before * own.terms(),
                        portion.points() * own.terms());
  }

  void reduce_tables(TableSums* on_device) {
    if (tables_.empty()) return;
    auto own = tables_.begin();
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      if (portions_[p].job->reduction != nullptr) (own++)->table.own = parts_[p].launch.runs;
    }
    send_bytes(place_, on_device, tables_.data(), sizeof(TableSums) * tables_.size());
    for (const auto step :
         {ReduceTables::complete_runs, ReduceTables::add_runs, ReduceTables::add_groups}) {
      ReduceTables work{on_device, step, 0};
      for (const TableSums& table : tables_)
        work.each = std::max(work.each, ReduceTables::work_in(table, step));
      for_each_index(place_, tables_.size() * work.each, work);
    }
  }

  /// Once the addresses are known.
  void complete(const Portion<Real>& portion, Part<Real>& part, const Pairs& pairs) {
    Launch<Real>& launch = part.launch;
    launch.timeline = portion.timeline.view(*portion.job);
    if (pairs.sums == nullptr) return;
    launch.record.numbers = pairs.records.data();
    for (std::size_t i = 0; i < launch.record.instances; ++i) {
      walks_.push_back({pairs.plan, launch.timeline.events, launch.timeline.event_count,
                        pairs.records.data() + i * launch.record.size,
                        pairs.origins.data() + i * pairs.plan.origins,
                        pairs.sums + i * layout_.channels});
    }
  }

  std::span<const Event> longest_events() const {
    std::span<const Event> longest;
    for (const Portion<Real>& portion : portions_) {
      const TimelineView<Real>& timeline = portion.whole().timeline;
      if (timeline.event_count > longest.size()) longest = {timeline.events, timeline.event_count};
    }
    return longest;
  }

  bool walk_pairs(const std::function<bool(double)>& goes_on) {
    if (walks_.empty()) return true;
    const DeviceBuffer<PairWalk<Real>> walks(place_, walks_.size());
    send_bytes(place_, walks.data(), walks_.data(), sizeof(PairWalk<Real>) * walks_.size());
    const std::span<const Event> events = longest_events();
    const auto count = static_cast<std::uint32_t>(events.size());
    Pace pace(place_.device().has_watchdog, 1);
    for (WalkPairs<Real> slice{walks.data(), 0, 0}; slice.first < count; slice.first = slice.end) {
      slice.end = pace.cut(events, slice.first, count);
      place_.start_clock();
      for_each_index(place_, walks_.size(), slice);
      place_.wait("the pairing of innovations");
      pace.note(place_.seconds());
      if (!goes_on(1)) return false;
    }
    return true;
  }

  const ModelKernels<Real>& model_;
  const Layout& layout_;
  DeviceContext& place_;
  std::span<Portion<Real>> portions_;
  std::vector<Part<Real>> parts_;
  std::vector<Pairs> pairs_;
  std::vector<PairWalk<Real>> walks_;
  std::vector<TableSums> tables_;
  StagingBuffer scratch_;
  StagingBuffer inputs_;
  StagingBuffer outputs_;
};

}  // namespace kfleet
