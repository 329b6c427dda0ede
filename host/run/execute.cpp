#include "host/run/execute.hpp"

#include <algorithm>
#include <chrono>

#include "host/support/machine.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {
namespace {

/// It depends on nothing else, since it fixes the order of the sums.
std::uint32_t batch_runs(const Backend& backend) {
  return backend.name == "cuda" ? 1 << 17 : 1 << 14;
}

double bytes_for(const Plan& plan, const Backend& backend, int threads) {
  const Layout& layout = plan.layout();
  const double busy = std::min<double>(threads, plan.runs);
  const double per_score = (busy + 3) * layout.step_columns() + 2 * layout.trace_columns();
  double numbers = per_score * static_cast<double>(plan.timeline.scores.size()) +
                   2.0 * batch_runs(backend) * layout.run_columns();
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

/// Each thread holds a map, so where those are large, fewer run at a time.
int threads_that_fit(const Plan& plan, const Execution& execution) {
  int threads = execution.threads;
  const double room = plan.description.maps() ? usable_memory() : HUGE_VAL;
  while (threads > 1 && bytes_for(plan, execution.backend, threads) > room) --threads;
  return threads;
}

class Listener {
 public:
  Listener(const Execution& execution, int threads) : execution_(execution), threads_(threads) {}

  Batch run(const Launcher& launcher, const BatchRequest& request) {
    repeats_ = !request.left_out.empty();
    Batch batch = launcher.run(request, {.threads = threads_, .progress = {report, this}});
    if (stopped_) throw std::runtime_error("interrupted; nothing was written");
    return batch;
  }

 private:
  static bool report(void* listener, std::uint32_t runs) {
    auto& self = *static_cast<Listener*>(listener);
    const auto& on_progress = self.execution_.on_progress;
    self.stopped_ = self.stopped_ || (on_progress && !on_progress(self.repeats_ ? 0 : runs));
    return !self.stopped_;
  }

  const Execution& execution_;
  int threads_;
  bool repeats_ = false;
  bool stopped_ = false;
};

/// A failed run has spoilt the step sums by the time that it is known to fail, so they are formed
/// again without it. The noise is counted, so the other runs repeat exactly.
Batch run_without_failures(const Plan& plan, const Launcher& launcher, BatchRequest request,
                           Listener& listener) {
  Batch batch = listener.run(launcher, request);
  std::vector<std::uint8_t> failed(batch.runs);
  for (std::uint32_t run = 0; run < batch.runs; ++run) {
    failed[run] = batch.status(plan.layout(), run) == Status::ok ? 0 : 1;
  }
  const auto failures = std::count(failed.begin(), failed.end(), 1);
  if (failures == batch.runs) {
    std::fill(batch.step_sums.begin(), batch.step_sums.end(), 0.0);
  } else if (failures > 0) {
    request.left_out = failed;
    batch.step_sums = listener.run(launcher, request).step_sums;
  }
  return batch;
}

}  // namespace

void require_memory_for(const Plan& plan, const Execution& execution) {
  require_memory(bytes_for(plan, execution.backend, threads_that_fit(plan, execution)),
                 plan.description.maps() ? "lower filter.map.capacity, rates.score or the duration"
                                         : "lower rates.score, the duration or --threads");
}

Totals execute(const Plan& plan, const Execution& execution,
               const std::function<void(const Batch&)>& on_batch) {
  using Clock = std::chrono::steady_clock;
  const Launcher launcher(plan, execution.backend, plan.precision);
  Listener listener(execution, threads_that_fit(plan, execution));
  Totals totals{Numbers(plan.timeline.scores.size() * plan.layout().step_columns())};
  for (std::uint32_t done = 0; done < plan.runs; done += batch_runs(execution.backend)) {
    const BatchRequest request{plan.first_run + done,
                               std::min(batch_runs(execution.backend), plan.runs - done),
                               done == 0 && plan.traces()};
    const auto start = Clock::now();
    Batch batch = run_without_failures(plan, launcher, request, listener);
    totals.seconds += std::chrono::duration<double>(Clock::now() - start).count();

    for (std::size_t i = 0; i < totals.step_sums.size(); ++i)
      totals.step_sums[i] += batch.step_sums[i];
    on_batch(batch);
    if (request.traced) totals.trace = std::move(batch.trace);
  }
  return totals;
}

}  // namespace kfleet
