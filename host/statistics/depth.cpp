#include "host/statistics/depth.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace kfleet {
namespace {

bool is_in_depth(const Event& event) { return (event.flags & Event::in_depth) != 0; }

}  // namespace

std::vector<SensorRows> sensor_rows(const Description& description) {
  std::vector<SensorRows> all;
  for (int s = 1; s < std::ssize(description.sources); ++s) {
    const Source& source = description.sources[s];
    const int first = source.sensors[0].first_channel;
    if (source.use == SourceUse::off) continue;
    if (source.rows != source.dof) {
      all.push_back({source.name, s, 0, first, source.rows});
      continue;
    }
    for (const Sensor& sensor : source.sensors)
      all.push_back(
          {sensor.name, s, sensor.first_channel - first, sensor.first_channel, sensor.dof});
  }
  return all;
}

DepthTally::DepthTally(const Plan& plan)
    : plan_(plan),
      groups_(plan.description.groups()),
      sensors_(sensor_rows(plan.description)),
      ratios_(empty_ratios()),
      within_(std::size_t{3} * plan.layout().dof) {
  for (const Score& score : plan.timeline.scores)
    instants_ += is_in_depth(plan.timeline.events[score.event]) ? 1 : 0;
}

DepthTally::Ratios DepthTally::empty_ratios() const {
  return {std::vector<Ratio>(groups_.size()), std::vector<Ratio>(sensors_.size()),
          std::vector<Ratio>(plan_.layout().dof)};
}

template <class Column>
void DepthTally::add_sample(const Column& column, double instants, const double* parameters,
                            Ratios& ratios) const {
  const Layout& layout = plan_.layout();
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    ratios.blocks[g].add(column(layout.depth(groups_[g].block, DepthOfBlock::nees)),
                         column(layout.depth(groups_[g].block, DepthOfBlock::dof)));
  }
  for (std::size_t s = 0; s < sensors_.size(); ++s) {
    const SensorRows& sensor = sensors_[s];
    double found = 0;
    for (int m = 0; m < sensor.rows; ++m)
      found += column(layout.depth_nis(sensor.first_channel + m));
    const double per_row = parameters[layout.source(sensor.source, SourceField::expected_nis)] /
                           plan_.description.sources[sensor.source].rows;
    ratios.sensors[s].add(found, column(layout.depth_used(sensor.source)) * sensor.rows * per_row);
  }
  for (int i = 0; i < layout.dof; ++i)
    ratios.errors[i].add(column(layout.depth(i, DepthOfState::error)), instants);
}

void DepthTally::add(const Batch& batch, std::uint32_t run, const double* parameters) {
  runs_ += 1;
  add_sample([&](int column) { return batch.at(column, run); }, instants_, parameters, ratios_);
  for (int i = 0; i < std::ssize(within_); ++i)
    within_[i] += batch.at(plan_.layout().depth(i / 3, DepthOfState::within_1_sigma) + i % 3, run);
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

void DepthTally::add_recorded(const Event& event, const double* row, Numbers& sums) const {
  const Layout& layout = plan_.layout();
  if (event.kind != Event::score) {
    const Source& source = plan_.description.sources[event.kind];
    row += layout.recorded_readings();
    for (int n = 0; n < event.readings;
         ++n, row += RecordedReading::size(source.size, source.rows)) {
      sums[layout.depth_used(event.kind)] += row[RecordedReading::used];
      for (int m = 0; m < source.rows; ++m)
        sums[layout.depth_nis(source.sensors[0].first_channel + m)] +=
            std::pow(row[RecordedReading::numbers + source.size + m], 2);
    }
    return;
  }
  for (const StateGroup& group : groups_) {
    Eigen::Matrix3d p = Eigen::Matrix3d::Identity();
    Eigen::Vector3d error = Eigen::Vector3d::Zero();
    const auto scored = [&](int i) { return plan_.filter.states[group.first_state + i].scored; };
    for (int i = 0; i < group.dof; ++i) {
      if (!scored(i)) continue;
      error[i] = row[layout.size + group.first_state + i];
      sums[layout.depth(group.first_state + i, DepthOfState::error)] += error[i];
      sums[layout.depth(group.block, DepthOfBlock::dof)] += 1;
      for (int j = 0; j < group.dof; ++j) {
        if (scored(j))
          p(i, j) = row[layout.recorded_covariance() +
                        triangle_index(group.first_state + i, group.first_state + j)];
      }
    }
    sums[layout.depth(group.block, DepthOfBlock::nees)] += error.dot(p.ldlt().solve(error));
  }
}

DepthTally::Ratios DepthTally::between_times(const double* record) const {
  const Timeline& timeline = plan_.timeline;
  Ratios ratios = empty_ratios();
  std::size_t event = 0;
  for (const std::size_t end : block_ends(timeline)) {
    Numbers sums(plan_.layout().run_columns());
    double instants = 0;
    for (; event < end; ++event) {
      const Event& now = timeline.events[event];
      if (!is_in_depth(now)) continue;
      add_recorded(now, record + now.record, sums);
      instants += now.kind == Event::score ? 1 : 0;
    }
    add_sample([&](int column) { return sums[column]; }, instants, plan_.filter.parameters.data(),
               ratios);
  }
  return ratios;
}

Depth DepthTally::summarize(const double* record) const {
  const bool over_time = plan_.replays || runs_ == 1;
  const Ratios in_time = over_time && record != nullptr ? between_times(record) : empty_ratios();
  const auto half_width = [&](const Ratio& of_runs, const Ratio& of_times) {
    if (!over_time) return of_runs.half_width();
    return of_times.half_width() ? std::max(of_runs.half_width(), of_times.half_width())
                                 : std::nullopt;
  };
  const auto add_part = [&](std::vector<PartConsistency>& parts, const std::string& name,
                            double dof, double expected, const Ratio& of_runs,
                            const Ratio& of_times) {
    if (!std::isfinite(of_runs.value())) return;
    PartConsistency& part = parts.emplace_back(PartConsistency{
        name, dof, expected, of_runs.value() * expected, std::nullopt, Verdict::inconclusive});
    const auto width = half_width(of_runs, of_times);
    if (!width) return;
    const Interval ratios{std::max(0.0, of_runs.value() - *width), of_runs.value() + *width};
    part.interval = {ratios.low * expected, ratios.high * expected};
    part.verdict = verdict_of(ratios, plan_.tolerance);
  };

  Depth depth{.states = std::vector<std::optional<StateDepth>>(plan_.layout().dof)};
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const double dof = ratios_.blocks[g].mean_expected() / instants_;
    add_part(depth.blocks, groups_[g].name, dof, dof, ratios_.blocks[g], in_time.blocks[g]);
  }
  for (std::size_t s = 0; s < sensors_.size(); ++s) {
    const SensorRows& sensor = sensors_[s];
    const double of_source =
        plan_.filter.parameters[plan_.layout().source(sensor.source, SourceField::expected_nis)];
    add_part(depth.sensors, sensor.name, sensor.rows,
             of_source * sensor.rows / plan_.description.sources[sensor.source].rows,
             ratios_.sensors[s], in_time.sensors[s]);
  }
  for (std::size_t i = 0; i < depth.states.size(); ++i) {
    if (!plan_.filter.states[i].scored || instants_ * runs_ == 0) continue;
    StateDepth state{ratios_.errors[i].value()};
    if (const auto width = half_width(ratios_.errors[i], in_time.errors[i]))
      state.interval = {state.mean_error - *width, state.mean_error + *width};
    for (std::size_t k = 0; k < 3; ++k)
      state.coverage[k] = within_[3 * i + k] / (instants_ * runs_);
    depth.states[i] = state;
  }
  return depth;
}

}  // namespace kfleet
