#include "host/engine/run/execute.hpp"

#include <algorithm>

#include "host/engine/plan/form.hpp"
#include "host/engine/run/lean.hpp"
#include "host/support/machine.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {
namespace {

double bytes_for(const Plan& plan, const Backend& backend, int threads, double paused) {
  const Layout& layout = plan.layout();
  const double busy = paused > 0 ? threads : std::min<double>(threads, plan.runs);
  const double per_score = (2 * busy + 2) * layout.step_columns() + 2 * layout.trace_columns();
  double numbers = per_score * static_cast<double>(plan.timeline.scores.size()) +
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
    for (std::uint32_t run = 0; run < batch.runs; ++run)
      failed[i].push_back(batch.status(plan.layout(), run) == Status::ok ? 0 : 1);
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

void Totals::add(Batch& batch) {
  if (step_sums.empty()) {
    step_sums.swap(batch.step_sums);
  } else {
    for (std::size_t i = 0; i < batch.step_sums.size(); ++i) step_sums[i] += batch.step_sums[i];
  }
  if (!batch.trace.empty()) trace = std::move(batch.trace);
  if (!batch.records.empty()) recorded = std::move(batch);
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

Piece piece_of(Batch batch) {
  Piece piece;
  piece.parts.push_back({static_cast<double>(batch.first_run), static_cast<double>(batch.runs)});
  for (Numbers* part : {&batch.results, &batch.step_sums, &batch.trace, &batch.records})
    piece.parts.push_back(std::move(*part));
  return piece;
}

Batch batch_of(Piece& piece) {
  return {static_cast<std::uint32_t>(piece.parts[0][0]),
          static_cast<std::uint32_t>(piece.parts[0][1]),
          std::move(piece.parts[1]),
          std::move(piece.parts[2]),
          std::move(piece.parts[3]),
          std::move(piece.parts[4])};
}

MonteCarlo::MonteCarlo(const Plan& plan, const Backend& backend)
    : launcher_(plan, with_lean_kernel(backend, plan, plan.runs, true), plan.precision),
      size_(unit_size(plan, backend, plan.adds_runs ? 1 : plan.runs)) {}

std::uint64_t MonteCarlo::units() const { return units_for(launcher_.plan().runs); }

bool MonteCarlo::records() const {
  return launcher_.plan().runs <= std::min(size_, launcher_.plan().analysis.recorded_at_once);
}

UnitLoad MonteCarlo::load() const {
  const Plan& plan = launcher_.plan();
  const std::size_t numbers = std::size_t{size_} * plan.layout().run_columns() +
                              plan.timeline.scores.size() * plan.layout().step_columns();
  return {&plan, size_, static_cast<double>(sizeof(double) * numbers)};
}

std::vector<Batch> MonteCarlo::run(Units units, const Resources& resources) const {
  const Plan& plan = launcher_.plan();
  std::vector<Order> orders;
  for (const std::uint64_t unit : units) {
    const auto done = static_cast<std::uint32_t>(unit * size_);
    orders.push_back({&launcher_,
                      {.first_run = plan.first_run + done,
                       .runs = std::min(size_, plan.runs - done),
                       .traced = done == 0 && plan.traces(),
                       .recorded = records() ? plan.runs : 0}});
  }
  return run_without_failures(plan, orders, resources);
}

Totals execute(const Plan& plan, const Execution& execution,
               const std::function<void(const Batch&)>& on_batch) {
  const MonteCarlo runs(plan, execution.backend);
  Totals totals;
  Work work{runs.units(), [&](Units units, const Resources& resources) {
              std::vector<Piece> pieces;
              for (Batch& batch : runs.run(units, resources))
                pieces.push_back(piece_of(std::move(batch)));
              return pieces;
            }};
  work.load = runs.load();
  work.take = [&](std::uint64_t /*unit*/, Piece& piece) {
    Batch batch = batch_of(piece);
    on_batch(batch);
    totals.add(batch);
  };
  run_in_order(work, execution);
  return totals;
}

}  // namespace kfleet
