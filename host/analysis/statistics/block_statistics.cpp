#include "host/analysis/statistics/block_statistics.hpp"

#include <algorithm>

namespace kfleet {
namespace {

/// Each sensor's NIS in one run, with a sample for each time window.
std::vector<Ratio> sensors_between_windows(const Plan& plan, const std::vector<SensorRows>& sensors,
                                           const double* record) {
  const Layout& layout = plan.layout();
  Batch sums{0, time_windows, Numbers(std::size_t{time_windows} * layout.run_columns())};
  for (const Event& event : plan.timeline.events) {
    if ((event.flags & Event::per_block) == 0 || event.kind == Event::epoch) continue;
    const auto sum = [&](int column) -> double& {
      return sums.results[column * time_windows + event.time_window()];
    };
    const Source& source = plan.description.sources[event.kind];
    const double* const values = &plan.timeline.values[event.values];
    const double expected =
        plan.filter.parameters[layout.source(values, event.kind, SourceField::expected_nis)] /
        layout.rows_present(values, source.rows);
    const double* row = record + event.record + layout.recorded_readings();
    for (int n = 0; n < event.readings;
         ++n, row += RecordedReading::size(source.size, source.rows)) {
      sum(layout.sampled_used(event.kind)) += row[RecordedReading::used];
      for (int m = 0; m < source.rows; ++m) {
        const int channel = source.sensors[0].first_channel + m;
        sum(layout.sampled_nis(channel)) +=
            std::pow(row[RecordedReading::numbers + source.size + m], 2);
        if (layout.readings.has_per_sample_noise && layout.has_channel(values, m))
          sum(layout.sampled_expected(channel)) += row[RecordedReading::used] * expected;
      }
    }
  }
  std::vector<Ratio> ratios(sensors.size());
  const std::size_t count = block_ends(plan.timeline).size();
  for (std::uint32_t time_window = 0; time_window < count; ++time_window) {
    for (std::size_t s = 0; s < sensors.size(); ++s) {
      const auto [found, expected] =
          nis_of(plan.description, sensors[s], sums, time_window, plan.filter.parameters.data());
      ratios[s].add(found, expected);
    }
  }
  return ratios;
}

std::optional<StateStatistics> statistics_of_state(const Metrics& metrics, int state,
                                                   const Steps& steps,
                                                   const std::optional<Persistence>& persistence) {
  const Plan& plan = metrics.layout().plan();
  const double samples = metrics.layout().sampled_epochs() * metrics.finished();
  if (!plan.filter.states[state].scored || samples == 0) return std::nullopt;
  const Ratio error = metrics.mean_error(state);
  StateStatistics per_block{error.value()};
  auto width = error.half_width();
  if (persistence) {
    Ratio sigma;
    for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
      if (plan.timeline.epochs[epoch].past_burn_in) sigma.add(*steps.sigma(state, epoch), 1);
    }
    width =
        std::max(width.value_or(0), sigma.value() * persistence->half_width_of_mean(state, 0.975));
  }
  if (width) per_block.interval = {per_block.mean_error - *width, per_block.mean_error + *width};
  for (int k = 0; k < 3; ++k)
    per_block.coverage[k] =
        metrics.of_column(plan.layout().sampled(state, StateSum::within_1_sigma) + k) / samples;
  return per_block;
}

}  // namespace

BlockStatistics block_statistics_of(const Metrics& metrics, const Steps& steps,
                                    const double* record) {
  const Plan& plan = metrics.layout().plan();
  const auto persistence = plan.shares_one_log() || metrics.finished() == 1
                               ? std::optional(Persistence::of(plan, steps))
                               : std::nullopt;
  const auto add_part = [&](std::vector<PartConsistency>& parts, PartConsistency part,
                            const Ratio& of_runs, std::optional<double> dof) {
    if (!std::isfinite(of_runs.value())) return;
    part.mean = of_runs.value() * part.expected;
    if (const auto ratios = interval_of(of_runs.value(), of_runs, dof)) {
      part.interval = {ratios->low * part.expected, ratios->high * part.expected};
      part.verdict = verdict_of(*ratios, plan.tolerance);
    }
    parts.push_back(part);
  };

  BlockStatistics per_block;
  for (const StateGroup& group : plan.description.groups()) {
    const Ratio of_runs = metrics.of_block(group.block);
    const double dof = of_runs.mean_expected() / metrics.layout().sampled_epochs();
    add_part(
        per_block.blocks, {group.name, dof, dof}, of_runs,
        persistence ? std::optional(persistence->dof(group.first_state, group.dof)) : std::nullopt);
  }
  const std::vector<SensorRows>& sensors = metrics.layout().checklist().sensors();
  const std::vector<Ratio> in_time = persistence && record != nullptr
                                         ? sensors_between_windows(plan, sensors, record)
                                         : std::vector<Ratio>();
  for (int s = 0; s < std::ssize(sensors); ++s) {
    const SensorRows& sensor = sensors[s];
    const Source& source = plan.description.sources[sensor.source];
    if (source.use == SourceUse::off) continue;
    const double expected =
        plan.filter.parameters[plan.layout().source(sensor.source, SourceField::expected_nis)] *
        sensor.rows / source.rows;
    const Ratio of_runs = metrics.of_sensor(s);
    const double dof = in_time.empty() ? of_runs.mean_expected() : dof_of_innovations(in_time[s]);
    add_part(per_block.sensors, {sensor.name, 1.0 * sensor.rows, expected}, of_runs,
             persistence ? std::optional(dof) : std::nullopt);
  }
  for (int i = 0; i < plan.layout().dof; ++i)
    per_block.states.push_back(statistics_of_state(metrics, i, steps, persistence));
  return per_block;
}

}  // namespace kfleet
