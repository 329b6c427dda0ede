#include "host/analysis/statistics/depth.hpp"

#include <algorithm>

namespace kfleet {
namespace {

/// Each sensor's NIS in one run, with a sample for each stretch.
std::vector<Ratio> sensors_between_stretches(const Plan& plan,
                                             const std::vector<SensorRows>& sensors,
                                             const double* record) {
  const Layout& layout = plan.layout();
  Batch sums{0, stretches, Numbers(std::size_t{stretches} * layout.run_columns())};
  for (const Event& event : plan.timeline.events) {
    if ((event.flags & Event::in_depth) == 0 || event.kind == Event::score) continue;
    const auto sum = [&](int column) -> double& {
      return sums.results[column * stretches + event.stretch()];
    };
    const Source& source = plan.description.sources[event.kind];
    const double* const values = &plan.timeline.values[event.values];
    const double expected =
        plan.filter.parameters[layout.source(values, event.kind, SourceField::expected_nis)] /
        layout.rows_present(values, source.rows);
    const double* row = record + event.record + layout.recorded_readings();
    for (int n = 0; n < event.readings;
         ++n, row += RecordedReading::size(source.size, source.rows)) {
      sum(layout.depth_used(event.kind)) += row[RecordedReading::used];
      for (int m = 0; m < source.rows; ++m) {
        const int channel = source.sensors[0].first_channel + m;
        sum(layout.depth_nis(channel)) +=
            std::pow(row[RecordedReading::numbers + source.size + m], 2);
        if (layout.readings.has_own_sigmas && layout.has_channel(values, m))
          sum(layout.depth_expected(channel)) += row[RecordedReading::used] * expected;
      }
    }
  }
  std::vector<Ratio> ratios(sensors.size());
  const std::size_t count = block_ends(plan.timeline).size();
  for (std::uint32_t stretch = 0; stretch < count; ++stretch) {
    for (std::size_t s = 0; s < sensors.size(); ++s) {
      const auto [found, expected] =
          nis_of(plan.description, sensors[s], sums, stretch, plan.filter.parameters.data());
      ratios[s].add(found, expected);
    }
  }
  return ratios;
}

std::optional<StateDepth> depth_of_state(const Metrics& metrics, int state, const Steps& steps,
                                         const std::optional<Persistence>& persistence) {
  const Plan& plan = metrics.layout().plan();
  const double samples = metrics.layout().scores_in_depth() * metrics.finished();
  if (!plan.filter.states[state].scored || samples == 0) return std::nullopt;
  const Ratio error = metrics.mean_error(state);
  StateDepth depth{error.value()};
  auto width = error.half_width();
  if (persistence) {
    Ratio sigma;
    for (std::size_t score = 0; score < steps.size(); ++score) {
      if (plan.timeline.scores[score].past_burn_in) sigma.add(*steps.sigma(state, score), 1);
    }
    width =
        std::max(width.value_or(0), sigma.value() * persistence->half_width_of_mean(state, 0.975));
  }
  if (width) depth.interval = {depth.mean_error - *width, depth.mean_error + *width};
  for (int k = 0; k < 3; ++k)
    depth.coverage[k] =
        metrics.of_column(plan.layout().depth(state, DepthOfState::within_1_sigma) + k) / samples;
  return depth;
}

}  // namespace

Depth depth_of(const Metrics& metrics, const Steps& steps, const double* record) {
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

  Depth depth;
  for (const StateGroup& group : plan.description.groups()) {
    const Ratio of_runs = metrics.of_block(group.block);
    const double dof = of_runs.mean_expected() / metrics.layout().scores_in_depth();
    add_part(
        depth.blocks, {group.name, dof, dof}, of_runs,
        persistence ? std::optional(persistence->dof(group.first_state, group.dof)) : std::nullopt);
  }
  const std::vector<SensorRows>& sensors = metrics.layout().checklist().sensors();
  const std::vector<Ratio> in_time = persistence && record != nullptr
                                         ? sensors_between_stretches(plan, sensors, record)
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
    add_part(depth.sensors, {sensor.name, 1.0 * sensor.rows, expected}, of_runs,
             persistence ? std::optional(dof) : std::nullopt);
  }
  for (int i = 0; i < plan.layout().dof; ++i)
    depth.states.push_back(depth_of_state(metrics, i, steps, persistence));
  return depth;
}

}  // namespace kfleet
