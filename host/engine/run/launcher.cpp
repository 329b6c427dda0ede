#include "host/engine/run/launcher.hpp"

#include "host/engine/run/threads.hpp"

namespace kfleet {
namespace {

template <class Item>
void gather_rows(std::vector<Item>& rows, std::size_t size,
                 std::span<const std::uint32_t> ancestors) {
  if (rows.empty()) return;
  std::vector<Item> gathered;
  gathered.reserve(size * ancestors.size());
  for (const std::uint32_t ancestor : ancestors) {
    const Item* const row = &rows[ancestor * size];
    gathered.insert(gathered.end(), row, row + size);
  }
  rows = std::move(gathered);
}

template <class Real>
void attach(const BatchRequest& request, const Timeline& timeline, const Real* parameters,
            Real* trace, Real* records, const Real* readings, Launch<Real>& launch) {
  launch.parameters = parameters;
  if (request.traced) launch.trace = trace;
  if (request.recorded > 0) launch.record = {records, timeline.record_size, request.recorded};
  if (!request.readings.empty()) launch.readings = {readings, timeline.values.size(), request.runs};
}

}  // namespace

Numbers Batch::final_estimate(const Layout& layout, std::uint32_t run) const {
  Numbers estimate(layout.size);
  for (int i = 0; i < layout.size; ++i) estimate[i] = at(layout.final_estimate(i), run);
  return estimate;
}

void Paused::descend_from(std::span<const std::uint32_t> ancestors) {
  gather_rows(f64_, size_, ancestors);
  gather_rows(f32_, size_, ancestors);
  gather_rows(snapshots_, 1, ancestors);
}

Launcher::Launcher(const Plan& plan, Backend backend, Precision precision)
    : plan_(plan),
      backend_(with_kernels(std::move(backend), *plan.model, precision)),
      single_(precision == Precision::f32 && backend_.kernels) {
  if (single_) single_values_.assign(plan.timeline.values.begin(), plan.timeline.values.end());
}

template <class Real>
Launch<Real> Launcher::launch_of(const BatchRequest& request, const std::vector<Real>& values,
                                 std::vector<Real> Paused::*paused, Batch& batch) const {
  TimelineView<Real> timeline = plan_.timeline.view(values);
  const bool ends_early = request.events < timeline.event_count;
  timeline.events += request.first_event;
  timeline.event_count = (ends_early ? request.events : timeline.event_count) - request.first_event;
  const PointRows* const points = request.points;
  Launch<Real> launch{.timeline = timeline,
                      .switches = points == nullptr ? plan_.filter.switches : points->switches,
                      .seed = plan_.seed,
                      .first_instance = points == nullptr ? 0 : points->skipped,
                      .instances = request.runs,
                      .runs_per_point = points == nullptr ? request.runs : points->runs_per_point,
                      .left_out = request.left_out.empty() ? nullptr : request.left_out.data(),
                      .runs = batch.results.data(),
                      .step_sums = request.sums_steps ? batch.step_sums.data() : nullptr,
                      .map = plan_.map,
                      .first_run = request.first_run};
  if (request.ideal_map) {
    launch.map.knows_noise_factors = 1;
    launch.map.window = launch.map.truth_wanders = launch.map.first_estimates = 0;
  }
  if (request.paused == nullptr) return launch;

  launch.resumes = !request.paused->empty();
  launch.goes_on = ends_early;
  const std::size_t size =
      backend_.kernels ? Paused::numbers_for(plan_) : plan_.layout().paused_size();
  request.paused->size_ = size;
  (request.paused->*paused).resize(size * request.runs);
  launch.paused = {(request.paused->*paused).data(), size, request.runs};
  return launch;
}

void Launcher::run_single(const BatchRequest& request, const Resources& resources,
                          Batch& batch) const {
  const std::vector<float> parameters(parameters_of(request).begin(), parameters_of(request).end());
  const std::vector<float> readings(request.readings.begin(), request.readings.end());
  std::vector<float> trace(batch.trace.size());
  std::vector<float> records(batch.records.size());
  Launch<float> launch = launch_of(request, single_values_, &Paused::f32_, batch);
  attach(request, plan_.timeline, parameters.data(), trace.data(), records.data(), readings.data(),
         launch);
  backend_.kernels->f32(launch, resources);
  std::copy(trace.begin(), trace.end(), batch.trace.begin());
  std::copy(records.begin(), records.end(), batch.records.begin());
}

void Launcher::run_double(const BatchRequest& request, const Resources& resources,
                          Batch& batch) const {
  Launch<double> launch = launch_of(request, plan_.timeline.values, &Paused::f64_, batch);
  attach(request, plan_.timeline, parameters_of(request).data(), batch.trace.data(),
         batch.records.data(), request.readings.data(), launch);
  if (backend_.kernels) return backend_.kernels->f64(launch, resources);
  std::span<ReferenceSnapshot> snapshots;
  if (request.paused != nullptr) {
    request.paused->snapshots_.resize(request.runs);
    snapshots = request.paused->snapshots_;
  }
  launch_reference(plan_.description, plan_.functions(), launch, resources, snapshots);
}

Batch Launcher::run(const BatchRequest& request, const Resources& resources) const {
  const Layout& layout = plan_.layout();
  const std::size_t scores = plan_.timeline.scores.size();
  Batch batch{request.first_run,
              request.runs,
              Numbers(std::size_t{request.runs} * layout.run_columns()),
              Numbers(request.sums_steps ? scores * layout.step_columns() : 0),
              Numbers(request.traced ? trace_size(layout, scores, plan_.map) : 0),
              Numbers(request.recorded * plan_.timeline.record_size)};
  const Resources threaded = with_threads(resources);
  single_ ? run_single(request, threaded, batch) : run_double(request, threaded, batch);
  if (!resources.progress(0)) throw Interrupted();
  return batch;
}

}  // namespace kfleet
