#include "host/run/launcher.hpp"

#include "host/reference/launch.hpp"

namespace kfleet {

Numbers Batch::final_estimate(const Layout& layout, std::uint32_t run) const {
  Numbers estimate(layout.size);
  for (int i = 0; i < layout.size; ++i) estimate[i] = at(layout.final_estimate(i), run);
  return estimate;
}

Launcher::Launcher(const Plan& plan, Backend backend, Precision precision)
    : plan_(plan),
      backend_(std::move(backend)),
      single_(precision == Precision::f32 && backend_.kernels) {
  if (!single_) return;
  single_values_.assign(plan.timeline.values.begin(), plan.timeline.values.end());
  single_parameters_.assign(plan.filter.parameters.begin(), plan.filter.parameters.end());
}

template <class Real>
Launch<Real> Launcher::launch_of(const BatchRequest& request, const std::vector<Real>& values,
                                 const std::vector<Real>& parameters, Batch& batch) const {
  TimelineView<Real> timeline = plan_.timeline.view(values);
  timeline.event_count = std::min<std::size_t>(timeline.event_count, request.events);
  return {.timeline = timeline,
          .switches = plan_.filter.switches,
          .seed = plan_.seed,
          .first_instance = request.first_run,
          .instances = request.runs,
          .runs_per_point = request.first_run + request.runs,
          .parameters = parameters.data(),
          .left_out = request.left_out.empty() ? nullptr : request.left_out.data(),
          .runs = batch.results.data(),
          .step_sums = batch.step_sums.data(),
          .trace = nullptr,
          .map = plan_.map};
}

Batch Launcher::run(const BatchRequest& request, const Resources& resources) const {
  const Layout& layout = plan_.layout();
  const std::size_t scores = plan_.timeline.scores.size();
  Batch batch{request.first_run, request.runs,
              Numbers(std::size_t{request.runs} * layout.run_columns()),
              Numbers(scores * layout.step_columns()),
              Numbers(request.traced ? trace_size(layout, scores, plan_.map) : 0)};
  if (single_) {
    std::vector<float> trace(batch.trace.size());
    Launch<float> launch = launch_of(request, single_values_, single_parameters_, batch);
    if (request.traced) launch.trace = trace.data();
    backend_.kernels->f32(launch, resources);
    batch.trace.assign(trace.begin(), trace.end());
    return batch;
  }
  Launch<double> launch = launch_of(request, plan_.timeline.values, plan_.filter.parameters, batch);
  if (request.traced) launch.trace = batch.trace.data();
  if (backend_.kernels) {
    backend_.kernels->f64(launch, resources);
  } else {
    launch_reference(plan_.description, plan_.functions(), launch, resources);
  }
  return batch;
}

}  // namespace kfleet
