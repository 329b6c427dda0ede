#include "host/analysis/statistics/depth.hpp"

#include <algorithm>

namespace kfleet {
namespace {

bool is_in_depth(const Event& event) { return (event.flags & Event::in_depth) != 0; }

}  // namespace

DepthTally::DepthTally(const Plan& plan)
    : plan_(plan),
      groups_(plan.description.groups()),
      sensors_(sensor_rows(plan.description)),
      ratios_{std::vector<Ratio>(groups_.size()), std::vector<Ratio>(sensors_.size()),
              std::vector<Ratio>(plan.layout().dof)},
      within_(std::size_t{3} * plan.layout().dof) {
  for (const Score& score : plan.timeline.scores)
    instants_ += is_in_depth(plan.timeline.events[score.event]) ? 1 : 0;
}

void DepthTally::add_sensors(const Batch& batch, std::uint32_t run, const double* parameters,
                             std::vector<Ratio>& ratios) const {
  for (std::size_t s = 0; s < sensors_.size(); ++s) {
    const auto [found, expected] = nis_of(plan_.description, sensors_[s], batch, run, parameters);
    ratios[s].add(found, expected);
  }
}

void DepthTally::add(const Batch& batch, std::uint32_t run, const double* parameters) {
  const Layout& layout = plan_.layout();
  runs_ += 1;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    ratios_.blocks[g].add(batch.at(layout.depth(groups_[g].block, DepthOfBlock::nees), run),
                          batch.at(layout.depth(groups_[g].block, DepthOfBlock::dof), run));
  }
  add_sensors(batch, run, parameters, ratios_.sensors);
  for (int i = 0; i < layout.dof; ++i)
    ratios_.errors[i].add(batch.at(layout.depth(i, DepthOfState::error), run), instants_);
  for (int i = 0; i < std::ssize(within_); ++i)
    within_[i] += batch.at(layout.depth(i / 3, DepthOfState::within_1_sigma) + i % 3, run);
}

void DepthTally::keep(Archive& archive) {
  archive("depth.runs", runs_);
  archive("depth.within", within_);
  for (std::size_t i = 0; i < groups_.size(); ++i)
    ratios_.blocks[i].keep(archive, "depth.block." + groups_[i].name);
  for (std::size_t i = 0; i < sensors_.size(); ++i)
    ratios_.sensors[i].keep(archive, "depth.sensor." + sensors_[i].name);
  for (std::size_t i = 0; i < ratios_.errors.size(); ++i)
    ratios_.errors[i].keep(archive, "depth.error." + plan_.filter.states[i].name);
}

std::vector<Ratio> DepthTally::sensors_between_stretches(const double* record) const {
  const Layout& layout = plan_.layout();
  Batch sums{0, stretches, Numbers(std::size_t{stretches} * layout.run_columns())};
  for (const Event& event : plan_.timeline.events) {
    if (!is_in_depth(event) || event.kind == Event::score) continue;
    const auto sum = [&](int column) -> double& {
      return sums.results[column * stretches + event.stretch()];
    };
    const Source& source = plan_.description.sources[event.kind];
    const double* const values = &plan_.timeline.values[event.values];
    const double expected =
        plan_.filter.parameters[layout.source(values, event.kind, SourceField::expected_nis)] /
        layout.rows_present(values, source.rows);
    const double* row = record + event.record + layout.recorded_readings();
    for (int n = 0; n < event.readings;
         ++n, row += RecordedReading::size(source.size, source.rows)) {
      sum(layout.depth_used(event.kind)) += row[RecordedReading::used];
      for (int m = 0; m < source.rows; ++m) {
        const int channel = source.sensors[0].first_channel + m;
        sum(layout.depth_nis(channel)) +=
            std::pow(row[RecordedReading::numbers + source.size + m], 2);
        if (layout.form.has_own_sigmas && layout.has_channel(values, m))
          sum(layout.depth_expected(channel)) += row[RecordedReading::used] * expected;
      }
    }
  }
  std::vector<Ratio> ratios(sensors_.size());
  const std::size_t count = block_ends(plan_.timeline).size();
  for (std::uint32_t stretch = 0; stretch < count; ++stretch)
    add_sensors(sums, stretch, plan_.filter.parameters.data(), ratios);
  return ratios;
}

std::optional<StateDepth> DepthTally::of_state(
    int state, const Steps& steps, const std::optional<Persistence>& persistence) const {
  if (!plan_.filter.states[state].scored || instants_ * runs_ == 0) return std::nullopt;
  StateDepth depth{ratios_.errors[state].value()};
  auto width = ratios_.errors[state].half_width();
  if (persistence) {
    Ratio sigma;
    for (std::size_t score = 0; score < steps.size(); ++score) {
      if (plan_.timeline.scores[score].past_burn_in) sigma.add(*steps.sigma(state, score), 1);
    }
    width =
        std::max(width.value_or(0), sigma.value() * persistence->half_width_of_mean(state, 0.975));
  }
  if (width) depth.interval = {depth.mean_error - *width, depth.mean_error + *width};
  for (int k = 0; k < 3; ++k) depth.coverage[k] = within_[3 * state + k] / (instants_ * runs_);
  return depth;
}

Depth DepthTally::summarize(const Steps& steps, const double* record) const {
  const auto persistence = plan_.shares_one_log() || runs_ == 1
                               ? std::optional(Persistence::of(plan_, steps))
                               : std::nullopt;
  const auto add_part = [&](std::vector<PartConsistency>& parts, PartConsistency part,
                            const Ratio& of_runs, std::optional<double> dof) {
    if (!std::isfinite(of_runs.value())) return;
    part.mean = of_runs.value() * part.expected;
    if (const auto ratios = interval_of(of_runs.value(), of_runs, dof)) {
      part.interval = {ratios->low * part.expected, ratios->high * part.expected};
      part.verdict = verdict_of(*ratios, plan_.tolerance);
    }
    parts.push_back(part);
  };

  Depth depth;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const StateGroup& group = groups_[g];
    const double dof = ratios_.blocks[g].mean_expected() / instants_;
    add_part(
        depth.blocks, {group.name, dof, dof}, ratios_.blocks[g],
        persistence ? std::optional(persistence->dof(group.first_state, group.dof)) : std::nullopt);
  }
  const std::vector<Ratio> in_time =
      persistence && record != nullptr ? sensors_between_stretches(record) : std::vector<Ratio>();
  for (std::size_t s = 0; s < sensors_.size(); ++s) {
    const SensorRows& sensor = sensors_[s];
    const double expected =
        plan_.filter.parameters[plan_.layout().source(sensor.source, SourceField::expected_nis)] *
        sensor.rows / plan_.description.sources[sensor.source].rows;
    const double dof =
        in_time.empty() ? ratios_.sensors[s].mean_expected() : dof_of_innovations(in_time[s]);
    add_part(depth.sensors, {sensor.name, 1.0 * sensor.rows, expected}, ratios_.sensors[s],
             persistence ? std::optional(dof) : std::nullopt);
  }
  for (int i = 0; i < plan_.layout().dof; ++i)
    depth.states.push_back(of_state(i, steps, persistence));
  return depth;
}

}  // namespace kfleet
