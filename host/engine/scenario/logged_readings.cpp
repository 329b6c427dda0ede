#include "host/engine/scenario/logged_readings.hpp"

#include <algorithm>

#include "host/engine/scenario/recorded_path.hpp"
#include "host/input/study/file_keys.hpp"
#include "kernels/run/timeline.hpp"

namespace kfleet {
namespace {

/// One sensor's cells of a row. What is absent reads zero, with a σ that gives it no weight.
void take_sensor(const Sensor& sensor, const Table& table,
                 const std::vector<const Numbers*>& columns, std::size_t row, double* values,
                 double* sigmas) {
  for (int i = 0; i < sensor.size; ++i) values[i] = columns[i] == nullptr ? 0 : (*columns[i])[row];
  const bool is_rotation = sensor.geometry == Geometry::rotation;
  const bool lacks_any =
      std::any_of(values, values + sensor.size, [](double x) { return std::isnan(x); });
  for (int axis = 0; axis < sensor.dof && sigmas != nullptr; ++axis) {
    const Numbers* const own = columns[sensor.size + axis];
    const double sigma = own == nullptr ? 0 : (*own)[row];
    const bool is_absent = is_rotation ? lacks_any : std::isnan(values[axis]);
    sigmas[axis] = is_absent ? absent_sigma : sigma > 0 ? std::min(sigma, absent_sigma / 4) : 0;
    if (is_absent) values[axis] = 0;
  }
  if (!is_rotation) return;
  const Eigen::Quaterniond q =
      lacks_any ? Eigen::Quaterniond::Identity() : quaternion_in(table, row);
  std::ranges::copy(std::array{q.w(), q.x(), q.y(), q.z()}, values);
}

}  // namespace

void take_readings(const Source& source, const Table& table, const std::vector<std::size_t>& rows,
                   Readings& readings) {
  const auto column = [&](const std::string& name) {
    return table.has(name) ? &table.columns.at(name) : nullptr;
  };
  const std::vector<ColumnGroup> groups = groups_of_readings(source);
  std::vector<std::vector<const Numbers*>> columns;  // For each sensor: its values, and their σ
  bool has_sigmas = false;
  for (const ColumnGroup& group : std::span(groups).last(source.sensors.size())) {
    std::vector<const Numbers*>& own = columns.emplace_back();
    for (const std::string& name : group.columns) {
      const Numbers* const cells = own.emplace_back(column(name));
      has_sigmas =
          has_sigmas || (cells != nullptr && std::ranges::any_of(rows, [&](std::size_t row) {
                           return std::isnan((*cells)[row]);
                         }));
    }
    for (const std::string& name : sigmas_of(group).columns)
      has_sigmas = own.emplace_back(column(name)) != nullptr || has_sigmas;
  }
  readings.values.resize(rows.size() * source.size);
  if (has_sigmas) readings.sigmas.resize(rows.size() * source.dof);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t s = 0; s < source.sensors.size(); ++s) {
      const Sensor& sensor = source.sensors[s];
      const int channel = sensor.first_channel - source.sensors[0].first_channel;
      take_sensor(sensor, table, columns[s], rows[i],
                  &readings.values[i * source.size + sensor.first_reading],
                  has_sigmas ? &readings.sigmas[i * source.dof + channel] : nullptr);
    }
  }
}

}  // namespace kfleet
