#include "host/run/execute.hpp"

#include <algorithm>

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
  if (plan.description.maps() && backend.name != "cuda") {
    constexpr int widest_pack = 8;  // In doubles
    constexpr int copies_in_the_reference = 3;
    const bool across_lanes =
        plan.map.capacity * layout.landmark_dof <= most_map_states_across_lanes;
    const int copies = backend.kernels ? (across_lanes ? widest_pack : 1) : copies_in_the_reference;
    numbers += busy * copies * static_cast<double>(MapLayout(layout, plan.map, widest_pack).size());
  }
  return sizeof(double) * numbers +
         sizeof(float) * static_cast<double>(plan.timeline.values.size());
}

/// A failed run has spoilt the step sums by the time that it is known to fail, so they are formed
/// again without it. The noise is counted, so the other runs repeat exactly.
Batch run_without_failures(const Plan& plan, const Launcher& launcher, BatchRequest request,
                           const Resources& resources) {
  Batch batch = launcher.run(request, resources);
  std::vector<std::uint8_t> failed(batch.runs);
  for (std::uint32_t run = 0; run < batch.runs; ++run) {
    failed[run] = batch.status(plan.layout(), run) == Status::ok ? 0 : 1;
  }
  const auto failures = std::count(failed.begin(), failed.end(), 1);
  if (failures == batch.runs) {
    std::fill(batch.step_sums.begin(), batch.step_sums.end(), 0.0);
  } else if (failures > 0) {
    request.left_out = failed;
    request.recorded = 0;
    batch.step_sums = launcher.run(request, resources).step_sums;
  }
  return batch;
}

}  // namespace

void Totals::add(Batch& batch) {
  step_sums.resize(batch.step_sums.size());
  for (std::size_t i = 0; i < step_sums.size(); ++i) step_sums[i] += batch.step_sums[i];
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
                              : "lower rates.score or the duration");
}

Piece piece_of(Batch batch) {
  Piece piece = {{static_cast<double>(batch.first_run), static_cast<double>(batch.runs)}};
  for (Numbers* part : {&batch.results, &batch.step_sums, &batch.trace, &batch.records})
    piece.push_back(std::move(*part));
  return piece;
}

Batch batch_of(Piece& piece) {
  return {static_cast<std::uint32_t>(piece[0][0]),
          static_cast<std::uint32_t>(piece[0][1]),
          std::move(piece[1]),
          std::move(piece[2]),
          std::move(piece[3]),
          std::move(piece[4])};
}

Work monte_carlo(const Plan& plan, const Launcher& launcher) {
  const std::uint32_t size = unit_size(plan, launcher.backend(), plan.runs);
  const bool records = plan.runs <= std::min(size, plan.analysis.recorded_at_once);
  return {(plan.runs + size - 1) / size,
          [&plan, &launcher, size, records](std::uint64_t unit, const Resources& resources) {
            const auto done = static_cast<std::uint32_t>(unit * size);
            const BatchRequest request{.first_run = plan.first_run + done,
                                       .runs = std::min(size, plan.runs - done),
                                       .traced = done == 0 && plan.traces(),
                                       .recorded = records ? plan.runs : 0};
            return piece_of(run_without_failures(plan, launcher, request, resources));
          }};
}

Totals execute(const Plan& plan, const Execution& execution,
               const std::function<void(const Batch&)>& on_batch) {
  const Launcher launcher(plan, execution.backend, plan.precision);
  Totals totals;
  Work work = monte_carlo(plan, launcher);
  work.take = [&](std::uint64_t /*unit*/, Piece& piece) {
    Batch batch = batch_of(piece);
    on_batch(batch);
    totals.add(batch);
  };
  run_in_order(work, execution);
  return totals;
}

}  // namespace kfleet
