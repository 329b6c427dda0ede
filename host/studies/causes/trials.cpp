#include "host/studies/causes/trials.hpp"

#include <algorithm>

#include "host/engine/cache/kernels.hpp"
#include "kernels/map/memory.hpp"

namespace kfleet {
namespace {

/// Roughly the instructions of one run, where four share each.
double work_of_a_run(const Plan& plan) {
  const double n = plan.layout().dof;
  const double mapped = plan.map.capacity * plan.layout().landmark_dof;
  const double searched = !plan.filter.switches.match_nearest ? 0
                          : plan.description.maps()           ? plan.map.capacity / 4.0
                                                              : plan.timeline.landmarks;
  double work = 0;
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::predict) {
      work += 300 + 12 * n * n + 4 * n * mapped;
    } else if (event.kind == Event::epoch) {
      work += 200 + (10 + n) * n * n;
    } else {
      work += event.readings * plan.description.sources[event.kind].rows *
              (200 + 8 * n * n + 300 * searched + mapped * mapped / 2);
    }
  }
  return work / 4 * effort_of(plan.layout(), plan.particles);
}

}  // namespace

Trials::Trials(const Plan& plan, const Summary& summary, const Execution& execution, double seconds)
    : execution_{execution.backend, execution.threads} {
  constexpr double least_seconds = 20;   // Four times what is planned
  constexpr double least_work = 1.5e10;  // 1 to 3 s of one core
  if (const auto cpus = cpu_backends(*plan.model);
      !cpus.empty() && (execution.backend.kernels || is_ready_built(*plan.model, cpus[0].code)))
    execution_.backend = with_kernels(cpus[0], plan, plan.precision);
  const double allowed = std::max(least_seconds, seconds) * std::max(2, execution.threads);
  deadline_ = std::clock() + static_cast<std::clock_t>(allowed * CLOCKS_PER_SEC);
  execution_.should_stop = [this, stopped = execution.should_stop] {
    return is_out_of_time() || (stopped && stopped());
  };
  lanes_ = plan.map.capacity * plan.layout().landmark_dof > most_map_states_across_lanes ||
                   plan.particles > 0
               ? 1
               : 8;
  // The study's own runs may have had a device, so a large one's trials get a small share of them.
  constexpr double few_runs = 64;
  affordable_runs_ = std::max(
      {least_work / work_of_a_run(plan), std::min(plan.runs / 2.0, few_runs), plan.runs / 8.0});
  checks_whiteness_ = std::ranges::any_of(summary.checks, [](const Check& check) {
    return check.kind == CheckKind::whiteness && check.failed();
  });
}

Trial Trials::run(const Launcher& launcher, const PointRows& point,
                  const Resources& resources) const {
  constexpr std::uint32_t followed_runs = 8;
  const Plan& plan = launcher.plan();
  const std::uint32_t runs = point.runs_per_point;
  const auto layout = MetricsLayout::of_points(plan, runs, MetricsLayout::stages_for(plan, runs));
  const Evaluation found = evaluate({.launcher = &launcher,
                                     .layout = &layout,
                                     .points = &point,
                                     .followed_runs = checks_whiteness_ ? followed_runs : 0},
                                    resources);
  Judgement judgement = found.points[0].judgement();
  return {std::move(judgement.checks), judgement.verdict,
          1.0 * found.points[0].metrics.failed() / runs};
}

Trial Trials::run(Plan plan, std::uint32_t runs, Precision precision,
                  const Resources& resources) const {
  constexpr std::uint64_t samples = 16384;
  plan.runs = runs;
  sample_per_block(plan, samples);
  return run(Launcher(plan, execution_.backend, precision),
             {plan.filter.parameters, plan.filter.switches, runs}, resources);
}

}  // namespace kfleet
