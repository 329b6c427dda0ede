#include "host/engine/run/stages.hpp"

#include <algorithm>

namespace kfleet {

Batch run_in_stages(const Launcher& launcher, BatchRequest request,
                    std::span<const std::size_t> ends, const Resources& resources,
                    const std::function<void(std::size_t stage, const Batch&)>& on_stage) {
  const Layout& layout = launcher.plan().layout();
  Paused paused;
  request.paused = &paused;
  Batch whole;
  for (std::size_t stage = 0; stage < ends.size(); ++stage) {
    request.events = ends[stage];
    Batch batch = launcher.run(request, resources);
    request.first_event = request.events;
    on_stage(stage, batch);
    const auto add_earlier = [&](std::size_t first, std::size_t end) {
      for (std::size_t i = first * batch.runs; i < end * batch.runs; ++i)
        batch.results[i] += whole.results[i];
    };
    if (stage > 0) {
      add_earlier(0, layout.run_sums());
      add_earlier(layout.cost(), layout.run_columns());
      const std::size_t traced =
          request.traced ? launcher.plan().timeline.scores.size() * layout.trace_columns() : 0;
      for (std::size_t i = 0; i < traced; ++i) batch.trace[i] += whole.trace[i];
    }
    whole = std::move(batch);
  }
  return whole;
}

std::uint32_t pausable(const Plan& plan, std::uint32_t instances) {
  constexpr std::size_t most_numbers = std::size_t{1} << 26;
  while (instances > 1 && instances * Paused::numbers_for(plan) > most_numbers) instances /= 2;
  return instances;
}

}  // namespace kfleet
