#include "host/engine/run/launcher.hpp"

#include "host/engine/run/chunks.hpp"
#include "host/engine/run/lean.hpp"
#include "host/engine/run/prepared.hpp"
#include "host/engine/run/together.hpp"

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
      backend_(std::move(backend)),
      single_(precision == Precision::f32 && backend_.kernels),
      on_devices_(backend_.devices.size()),
      gain_schedules_(std::make_shared<decltype(gain_schedules_)::element_type>()) {
  if (backend_.lean && (precision != plan.precision || !serves(backend_.lean->variant, plan)))
    backend_.lean.reset();
  if (!backend_.lean) backend_ = with_kernels(std::move(backend_), plan, precision);
  if (single_ && plan.description.is_on_earth()) {
    single_values_ = anchors_.emplace(plan).values();
  } else if (single_) {
    single_values_.assign(plan.timeline.values.begin(), plan.timeline.values.end());
  }
}

Kernels Launcher::kernels_for(const BatchRequest& request) const {
  if (!backend_.lean) return *backend_.kernels;
  const Usage& usage = *backend_.lean->variant.usage;
  const bool is_bulk = request.recorded == 0 && request.paused == nullptr &&
                       request.readings.empty() && !request.ideal_map &&
                       (usage.traces || !request.traced);
  const bool is_served = request.points == nullptr
                             ? usage.has_one_point
                             : !usage.has_one_point && serves(usage, plan_, *request.points);
  return is_bulk && is_served ? backend_.lean->kernels
                              : *with_kernels(backend_, plan_, plan_.precision).kernels;
}

template <class Real>
Batch Launcher::run_on_lanes(const BatchRequest& request, const Resources& resources) const {
  Prepared<Real> prepared(*this, request);
  const Launch<Real>& launch = prepared.launch();
  const Entries<Real>& kernel = backend_.kernels->of(Real());
  typename GainSchedules<Real>::SharedSchedule gain_schedule;
  const std::uint32_t runs = request.points == nullptr ? plan_.runs : launch.runs_per_point;
  if (plan_.shares_covariance && runs >= least_runs_for_a_schedule &&
      launch.timeline.event_count == plan_.timeline.events.size())
    gain_schedule =
        std::get<GainSchedules<Real>>(*gain_schedules_).of(launch, plan_.layout(), kernel);
  kernel.on_cpu(launch, resources, gain_schedule.get());
  return prepared.take();
}

Batch Launcher::run(const BatchRequest& request, const Resources& resources) const {
  if (backend_.is_device()) return std::move(run_together({{this, request}}, resources)[0]);
  const Resources threaded = with_threads(resources);
  Batch batch;
  if (backend_.kernels) {
    batch =
        single_ ? run_on_lanes<float>(request, threaded) : run_on_lanes<double>(request, threaded);
  } else {
    Prepared<double> prepared(*this, request);
    std::span<ReferenceSnapshot> snapshots;
    if (request.paused != nullptr) {
      request.paused->snapshots_.resize(request.runs);
      snapshots = request.paused->snapshots_;
    }
    launch_reference(plan_.description, plan_.functions(), prepared.launch(), threaded, snapshots);
    batch = prepared.take();
  }
  if (!resources.progress(0)) throw Interrupted();
  return batch;
}

}  // namespace kfleet
