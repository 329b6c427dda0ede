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
  if (!sensor.assumed || of.use == SourceUse::off || plan.world.readings[source].simulated)
    return false;
  return std::ranges::all_of(plan.timeline.events, [&](const Event& event) {
    return event.kind != source ||
           plan.timeline.values[event.values + EventValues::readings + sensor.first_reading] == 0;
  });
}

std::optional<double> own_noise_of(const Plan& plan, int source, const Sensor& sensor) {
  const Layout& layout = plan.layout();
  if (!layout.form.has_own_sigmas) return {};
  const int first =
      sensor.first_channel - plan.description.sources[source].sensors[0].first_channel;
  double sum = 0;
  double count = 0;
  for (const Event& event : plan.timeline.events) {
    const double* const values = plan.timeline.values.data() + event.values;
    for (int m = first; m < first + sensor.dof && event.kind == source; ++m) {
      if (!layout.has_channel(values, m)) continue;
      if (values[EventValues::own_sigma(m)] == 0) return {};
      sum += values[EventValues::own_sigma(m)];
      ++count;
    }
  }
  return count > 0 ? std::optional(sum / count) : std::nullopt;
}

std::pair<double, double> nis_of(const Description& description, const SensorRows& sensor,
                                 const Batch& batch, std::uint32_t run, const double* parameters) {
  const Layout& layout = description.layout;
  double found = 0;
  for (int m = 0; m < sensor.rows; ++m)
    found += batch.at(layout.depth_nis(sensor.first_channel + m), run);
  if (layout.form.has_own_sigmas) {
    double expected = 0;
    for (int m = 0; m < sensor.rows; ++m)
      expected += batch.at(layout.depth_expected(sensor.first_channel + m), run);
    return {found, expected};
  }
  const double per_row = parameters[layout.source(sensor.source, SourceField::expected_nis)] /
                         description.sources[sensor.source].rows;
  return {found, batch.at(layout.depth_used(sensor.source), run) * sensor.rows * per_row};
}

}  // namespace kfleet
