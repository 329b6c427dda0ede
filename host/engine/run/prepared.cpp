#include "host/engine/run/prepared.hpp"

#include "host/engine/plan/filter_type.hpp"

namespace kfleet {

template <class Real>
Prepared<Real>::Prepared(const Launcher& launcher, const BatchRequest& request, std::size_t tables,
                         const Reduction* reduction)
    : launcher_(launcher),
      request_(request),
      pairs_(launcher.backend().is_device() ? request.pairs : nullptr) {
  const Plan& plan = launcher.plan();
  const Layout& layout = plan.layout();
  const Timeline& whole = plan.timeline;
  const Recorded recorded =
      (request.points == nullptr ? plan.filter.switches : request.points->switches).recorded;
  const std::size_t record_size =
      recorded == Recorded::everything
          ? whole.record_size
          : whole.epochs.size() * recorded_estimate_size(layout, recorded);
  batch_ = {request.first_run,
            request.runs,
            Numbers(reduction == nullptr ? tables * request.runs * layout.run_columns() : 0),
            Numbers(request.sums_steps ? whole.epochs.size() * layout.step_columns() : 0),
            Numbers(request.traced ? trace_size(layout, whole.epochs.size(), plan.map) : 0),
            Numbers(pairs_ == nullptr ? request.recorded * record_size : 0),
            std::vector<PairSums>(pairs_ == nullptr ? 0 : request.recorded * layout.channels)};

  if constexpr (is_double) {
    launch_.timeline = whole.view(whole.values);
  } else {
    launch_.timeline = whole.view(launcher.single_values_);
  }
  launch_.timeline.events += request.first_event;
  launch_.timeline.event_count =
      std::min(request.events, whole.events.size()) - request.first_event;
  launch_.seed = plan.seed;
  launch_.first_run = request.first_run;
  launch_.instances = launch_.runs_per_point = request.runs;
  launch_.switches = plan.filter.switches;
  std::span<const double> parameters = plan.filter.parameters;
  if (const PointRows* const points = request.points) {
    launch_.switches = points->switches;
    launch_.first_instance = std::uint64_t{points->skipped} + request.skipped;
    launch_.runs_per_point = points->runs_per_point;
    parameters = points->parameters;
  }
  launch_.parameters = in_precision(parameters, parameters_);
  launch_.map = plan.map;
  const std::vector<Sparsity>& built = plan.model->source.sparsities;
  if (const auto step = std::ranges::find(built, plan.description.sparsity); step != built.end())
    launch_.built_step = static_cast<int>(step - built.begin());
  launch_.particles = plan.particles;
  launch_.workspace = workspace_of(plan);
  if (request.ideal_map) {
    launch_.map.knows_noise_factors = 1;
    launch_.map.window = launch_.map.truth_wanders = launch_.map.first_estimates = 0;
  }

  launch_.runs = batch_.results.data();
  if (!request.left_out.empty()) launch_.left_out = request.left_out.data();
  if (request.sums_steps) launch_.step_sums = batch_.step_sums.data();
  if (request.traced) launch_.trace = in_precision(std::span(batch_.trace), trace_);
  if (request.recorded > 0) {
    launch_.record = {in_precision(std::span(batch_.records), records_), record_size,
                      request.recorded};
  }
  if (!request.readings.empty())
    launch_.readings = {in_precision(request.readings, readings_), whole.values.size(),
                        request.runs};
  if (request.paused != nullptr) {
    launch_.goes_on = request.events < whole.events.size();
    attach_paused(*request.paused);
  }
  if (reduction != nullptr) attach_reduction(*reduction);
}

template <class Real>
void Prepared<Real>::attach_reduction(const Reduction& reduction) {
  reduction_ = reduction;
  if (const auto& anchors = launcher_.anchors()) anchors->restore(*reduction_);
  batch_.figures.resize(batch_.runs);
  batch_.map_figures.resize(reduction.layout.landmark_dof > 0 ? batch_.runs : 0);
  batch_.sums.resize(PointCuts::of(launch_).points() * reduction.term_count);
}

template <class Real>
void Prepared<Real>::attach_paused(Paused& paused) {
  const Plan& plan = launcher_.plan();
  launch_.resumes = !paused.empty();
  paused.size_ =
      launcher_.backend().kernels ? Paused::numbers_for(plan) : plan.layout().paused_size();
  std::vector<Real>& rows = std::get<std::vector<Real>&>(std::tie(paused.f64_, paused.f32_));
  rows.resize(paused.size_ * launch_.instances);
  launch_.paused = {rows.data(), paused.size_, launch_.instances};
}

template <class Real>
DeviceJob<Real> Prepared<Real>::job(const Resources& resources) {
  return {.launch = launch_,
          .events = launcher_.plan().timeline.events,
          .kept = &launcher_.on_devices_[launcher_.backend().slot_of(resources)],
          .pair_sums = batch_.pair_sums.data(),
          .pairs = pairs_,
          .reduction = reduction_ ? &*reduction_ : nullptr,
          .figures = batch_.figures.data(),
          .map_figures = batch_.map_figures.empty() ? nullptr : batch_.map_figures.data(),
          .sums = batch_.sums.data()};
}

template <class Real>
Batch Prepared<Real>::take(std::span<const std::uint32_t> breaks) {
  std::copy(trace_.begin(), trace_.end(), batch_.trace.begin());
  std::copy(records_.begin(), records_.end(), batch_.records.begin());
  if (const auto& anchors = launcher_.anchors()) anchors->restore(request_, breaks, batch_);
  return std::move(batch_);
}

template class Prepared<double>;
template class Prepared<float>;

}  // namespace kfleet
