#include "host/engine/run/execute.hpp"

#include <algorithm>
#include <bit>

#include "host/engine/plan/filter_type.hpp"
#include "host/engine/run/lean.hpp"
#include "host/support/machine.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {
namespace {

double bytes_for(const Plan& plan, const Backend& backend, int threads, double paused) {
  const Layout& layout = plan.layout();
  const double busy = paused > 0 ? threads : std::min<double>(threads, plan.runs);
  // A PairwiseSum has up to one node for each bit of its count.
  const double nodes = std::bit_width(plan.runs / unit_size(plan, backend, plan.runs));
  const double per_epoch =
      (2 * busy + 1 + nodes) * layout.step_columns() + 2 * layout.trace_columns();
  double numbers = per_epoch * static_cast<double>(plan.timeline.epochs.size()) +
                   busy * (paused + unit_size(plan, backend, plan.runs) * layout.run_columns());
  constexpr int widest_pack = 8;  // In doubles
  if (!backend.is_device())
    numbers +=
        busy * (plan.particles > 0 ? 1 : widest_pack) * static_cast<double>(workspace_of(plan));
  if (plan.description.maps() && !backend.is_device()) {
    constexpr int copies_in_the_reference = 3;
    const bool across_lanes =
        plan.map.capacity * layout.landmark_dof <= most_map_states_across_lanes;
    const int copies = backend.kernels ? (across_lanes ? widest_pack : 1) : copies_in_the_reference;
    numbers += busy * copies * static_cast<double>(MapLayout(layout, plan.map, widest_pack).size());
  }
  return sizeof(double) * numbers +
         sizeof(float) * static_cast<double>(plan.timeline.values.size());
}

}  // namespace

std::vector<Batch> run_without_failures(const Plan& plan, const std::vector<Order>& orders,
                                        const Resources& resources) {
  std::vector<Batch> batches = run_together(orders, resources);
  std::vector<std::vector<std::uint8_t>> failed(orders.size());
  std::vector<Order> again;
  std::vector<Batch*> spoilt;
  for (std::size_t i = 0; i < orders.size(); ++i) {
    Batch& batch = batches[i];
    failed[i].resize(batch.runs);
    for (std::uint32_t run = 0; run < batch.runs; ++run)
      failed[i][run] = batch.status(plan.layout(), run) == Status::ok ? 0 : 1;
    const auto failures = std::count(failed[i].begin(), failed[i].end(), 1);
    if (failures == batch.runs) {
      std::fill(batch.step_sums.begin(), batch.step_sums.end(), 0.0);
    } else if (failures > 0) {
      BatchRequest& request = again.emplace_back(orders[i]).request;
      request.left_out = failed[i];
      request.recorded = 0;
      spoilt.push_back(&batch);
    }
  }
  std::vector<Batch> mended = run_together(again, resources);
  for (std::size_t i = 0; i < spoilt.size(); ++i)
    spoilt[i]->step_sums = std::move(mended[i].step_sums);
  return batches;
}

void fit_to_memory(const Plan& plan, Execution& execution, double paused_per_thread) {
  const auto bytes = [&] {
    return bytes_for(plan, execution.backend, execution.threads, paused_per_thread);
  };
  const double room = usable_memory();
  while (execution.threads > 1 && bytes() > room) --execution.threads;
  require_memory(bytes(), plan.description.maps()
                              ? "lower filter.map.capacity, rates.score or the duration"
                          : plan.particles > 0 ? "lower filter.particles"
                                               : "lower rates.score or the duration");
}

MonteCarlo::MonteCarlo(const Plan& plan, const Backend& backend, const Reduction* reduction)
    : launcher_(plan, with_lean_kernel(backend, plan, plan.runs, true), plan.precision),
      reduction_(reduction),
      size_(unit_size(plan, backend, plan.adds_runs ? 1 : plan.runs)) {}

std::uint64_t MonteCarlo::units() const { return units_for(launcher_.plan().runs); }

bool MonteCarlo::records() const {
  return launcher_.plan().runs <= std::min(size_, launcher_.plan().analysis.recorded_at_once);
}

UnitLoad MonteCarlo::load() const {
  constexpr double figures_and_row = 300;
  const Plan& plan = launcher_.plan();
  return {&plan, size_,
          size_ * (reduction_ != nullptr ? figures_and_row : 8.0 * plan.layout().run_columns())};
}

Order MonteCarlo::order_for(Subtree place) const {
  const Plan& plan = launcher_.plan();
  const auto done = static_cast<std::uint32_t>(place.first * size_);
  return {.launcher = &launcher_,
          .request = {.first_run = plan.first_run + done,
                      .runs = static_cast<std::uint32_t>(
                          std::min<std::uint64_t>(place.size * size_, plan.runs - done)),
                      .traced = done == 0 && plan.traces(),
                      .recorded = records() ? plan.runs : 0},
          .reduction = reduction_};
}

void MonteCarlo::run(Units units, const Resources& resources,
                     const std::function<void(Batch&, Subtree)>& on_batch) const {
  const Plan& plan = launcher_.plan();
  const bool on_device = launcher_.backend().is_device();
  while (units.size() > 0) {
    std::vector<Subtree> places;
    std::vector<Order> orders;
    do {
      const std::uint64_t most =
          units.end == this->units() ? std::bit_ceil(units.size()) : units.size();
      places.push_back(Subtree::within(units.first, on_device ? most : 1));
      orders.push_back(order_for(places.back()));
      units.first = std::min(units.end, units.first + places.back().size);
    } while (on_device && units.size() > 0);
    std::vector<Batch> batches = run_without_failures(plan, orders, resources);
    for (std::size_t i = 0; i < batches.size(); ++i) on_batch(batches[i], places[i]);
  }
}

void execute(const Plan& plan, const Execution& execution,
             const std::function<void(const Batch&)>& on_batch) {
  using Batches = std::vector<Batch>;
  const MonteCarlo runs(plan, execution.backend, nullptr);
  const auto compute = [&](Units units, const Resources& resources) {
    const auto batches = std::make_shared<Batches>();
    runs.run(units, resources,
             [&](Batch& batch, Subtree /*place*/) { batches->push_back(std::move(batch)); });
    return ChunkResult{.held = batches};
  };
  const auto take = [&](ChunkResult& chunk) {
    for (const Batch& batch : *static_cast<Batches*>(chunk.held.get())) on_batch(batch);
  };
  run_in_order({runs.units(), compute, take},
               {execution.backend, execution.threads, execution.should_stop});
}

}  // namespace kfleet
