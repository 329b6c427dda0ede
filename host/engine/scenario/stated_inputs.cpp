#include "host/engine/scenario/stated_inputs.hpp"

#include <algorithm>

namespace kfleet {
namespace {

/// Its time counts from its first row.
Table table_in_file(const Study& study, const TextKey& key, const Sensor& sensor,
                    Warnings& warnings) {
  TableFormat format{{{"time", "s"}}};
  for (const std::string& column : sensor.columns) format.columns.push_back({column, sensor.unit});
  Table table = read_table(study[key], format, warnings);
  table.drop_incomplete(sensor.columns, warnings);
  if (table.rows() == 0) study.reject(key, "found no rows");
  const Nanoseconds first = table.times[0];
  for (Nanoseconds& time : table.times) time -= first;
  return table;
}

Table stated_table(const Study& study, const Sensor& sensor, Warnings& warnings) {
  const RowsKey listed = keys::inputs.table.of(sensor);
  if (const TextKey file = keys::inputs.file.of(sensor); study.has(file))
    return table_in_file(study, file, sensor, warnings);
  std::vector<Numbers> rows;
  if (study.has(listed)) {
    rows = study[listed];
    if (rows.empty()) study.reject(listed, "expected at least one row");
  } else {
    rows = {study[keys::inputs.mean.of(sensor)]};
    rows[0].insert(rows[0].begin(), 0);
  }
  Table table;
  for (const Numbers& row : rows) {
    if (std::abs(row[0]) > longest_seconds ||
        (!table.times.empty() && to_nanoseconds(row[0]) <= table.times.back()))
      study.reject(
          listed,
          fmt::format("found the time {}; expected seconds that rise from row to row", row[0]));
    table.times.push_back(to_nanoseconds(row[0]));
    for (int axis = 0; axis < sensor.size; ++axis)
      table.columns[sensor.columns[axis]].push_back(row[1 + axis]);
  }
  return table;
}

}  // namespace

StatedInputs::StatedInputs(const Study& study, const Source& source, Warnings& warnings) {
  for (const Sensor& sensor : source.sensors) {
    const Table table = stated_table(study, sensor, warnings);
    const Numbers amplitudes = study[keys::inputs.amplitude.of(sensor)];
    const Numbers periods = study[keys::inputs.period.of(sensor)];
    for (int axis = 0; axis < sensor.size; ++axis)
      axes_.push_back(
          {table.times, table.columns.at(sensor.columns[axis]), amplitudes[axis], periods[axis]});
  }
}

Numbers StatedInputs::at(Nanoseconds time) const {
  Numbers inputs;
  for (const Axis& axis : axes_) {
    const auto later = std::upper_bound(axis.times.begin() + 1, axis.times.end(), time);
    inputs.push_back(axis.values[later - axis.times.begin() - 1] +
                     axis.amplitude * std::sin(2 * pi * to_seconds(time) / axis.period));
  }
  return inputs;
}

}  // namespace kfleet
