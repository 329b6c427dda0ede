#include "host/analysis/statistics/sensor_rows.hpp"

namespace kfleet {

std::vector<SensorRows> all_sensor_rows(const Description& description) {
  std::vector<SensorRows> all;
  for (int s = 1; s < std::ssize(description.sources); ++s) {
    const Source& source = description.sources[s];
    const int first = source.sensors[0].first_channel;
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

std::vector<SensorRows> sensor_rows(const Description& description) {
  std::vector<SensorRows> all = all_sensor_rows(description);
  std::erase_if(all, [&](const SensorRows& sensor) {
    return description.sources[sensor.source].use == SourceUse::off;
  });
  return all;
}

bool has_slack(const Plan& plan, int source, int first_channel) {
  const Source& of = plan.description.sources[source];
  const Sensor& sensor = *std::ranges::find(of.sensors, first_channel, &Sensor::first_channel);
  if (!sensor.assumed || of.use == SourceUse::off || plan.scenario.readings[source].simulated)
    return false;
  return std::ranges::all_of(plan.timeline.events, [&](const Event& event) {
    return event.kind != source ||
           plan.timeline.values[event.values + EventValues::readings + sensor.first_reading] == 0;
  });
}

std::optional<double> per_sample_noise_of(const Plan& plan, int source, const Sensor& sensor) {
  const Layout& layout = plan.layout();
  if (!layout.readings.has_per_sample_noise) return {};
  const int first =
      sensor.first_channel - plan.description.sources[source].sensors[0].first_channel;
  double sum = 0;
  double count = 0;
  for (const Event& event : plan.timeline.events) {
    const double* const values = plan.timeline.values.data() + event.values;
    for (int m = first; m < first + sensor.dof && event.kind == source; ++m) {
      if (!layout.has_channel(values, m)) continue;
      if (values[EventValues::sample_sigma(m)] == 0) return {};
      sum += values[EventValues::sample_sigma(m)];
      ++count;
    }
  }
  return count > 0 ? std::optional(sum / count) : std::nullopt;
}

std::pair<int, int> expected_nis_columns(const Layout& layout, const SensorRows& sensor) {
  if (layout.readings.has_per_sample_noise)
    return {layout.sampled_expected(sensor.first_channel), sensor.rows};
  return {layout.sampled_used(sensor.source), 1};
}

double expected_nis_factor(const Description& description, const SensorRows& sensor,
                           const double* parameters) {
  if (description.layout.readings.has_per_sample_noise) return 1;
  return parameters[description.layout.source(sensor.source, SourceField::expected_nis)] *
         sensor.rows / description.sources[sensor.source].rows;
}

std::pair<double, double> nis_of(const Description& description, const SensorRows& sensor,
                                 const Batch& batch, std::uint32_t run, const double* parameters) {
  const auto total = [&](int first, int count) {
    double sum = 0;
    for (int i = 0; i < count; ++i) sum += batch.at(first + i, run);
    return sum;
  };
  const auto [first, count] = expected_nis_columns(description.layout, sensor);
  return {total(description.layout.sampled_nis(sensor.first_channel), sensor.rows),
          total(first, count) * expected_nis_factor(description, sensor, parameters)};
}

}  // namespace kfleet
