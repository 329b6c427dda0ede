#include "host/engine/plan/own_logs.hpp"

#include "host/input/study/file_keys.hpp"

namespace kfleet {

OwnLogs::OwnLogs(const Study& study, const Plan& plan) : plan_(plan) {
  const ArrayLog arrays(study, plan.description);
  for (const Event& event : plan.timeline.events) {
    if (event.kind != Event::score) add_readings(arrays, event);
  }
  const ArrayLog::Table* const truth = arrays.table("truth");
  if (truth != nullptr && truth->logs > 1 && plan.world.truth != nullptr) add_truth(study, *truth);
}

void OwnLogs::add(const ArrayLog::Table& table, std::size_t row,
                  const std::vector<std::string>& columns, std::size_t place, bool is_rotation) {
  if (is_rotation) quaternions_.push_back(place);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const auto column = table.columns.find(columns[c]);
    if (column != table.columns.end())
      cells_.push_back({place + c, column->second.first + row * column->second.row_stride,
                        column->second.log_stride});
  }
}

void OwnLogs::add_readings(const ArrayLog& arrays, const Event& event) {
  const Source& source = plan_.description.sources[event.kind];
  const ArrayLog::Table* const table = arrays.table(source.name);
  if (table == nullptr) return;
  const std::size_t first =
      event.values + (event.kind == Event::predict ? EventValues::inputs : EventValues::readings);
  for (const Sensor& sensor : source.sensors)
    add(*table, plan_.world.readings[event.kind].first_row + event.sample, sensor.columns,
        first + sensor.first_reading, sensor.geometry == Geometry::rotation);
}

void OwnLogs::add_truth(const Study& study, const ArrayLog::Table& truth) {
  const Description& description = plan_.description;
  const std::vector<ColumnGroup> groups = groups_of_truth(description);
  const auto row_at = [&](Nanoseconds time) {
    const auto found = std::ranges::lower_bound(truth.times, plan_.world.origin + time);
    if (found == truth.times.end() || *found != plan_.world.origin + time)
      refuse("truth: found no row at {} s; for many logs, expected one at the time of each reading",
             format_time(plan_.world.origin + time));
    return static_cast<std::size_t>(found - truth.times.begin());
  };
  const auto add_block = [&](std::size_t b, std::size_t row, std::size_t place) {
    const StateBlock& block = description.motion[b];
    if (plan_.filter.states[block.first_state].scored)
      add(truth, row, groups[b + 1].columns, place + block.first_stored,
          block.geometry == Geometry::rotation);
  };
  const auto add_state = [&](std::size_t row, std::size_t place) {
    for (std::size_t b = 0; b < description.motion.size(); ++b) add_block(b, row, place);
    for (int i = description.motion_dof; i < plan_.layout().dof; ++i)
      add(truth, row, {plan_.filter.states[i].name},
          place + description.motion_size + i - description.motion_dof, false);
  };
  for (const Score& score : plan_.timeline.scores) {
    if (score.has_truth) add_state(row_at(score.time), plan_.timeline.events[score.event].values);
  }
  if (!plan_.world.truth->covers(0)) return;
  add_state(row_at(0), Layout::initial_truth);
  for (std::size_t b = 0; b < description.motion.size(); ++b) {
    if (starts_at_truth(study, description.motion[b], plan_.world))
      add_block(b, row_at(0), plan_.layout().initial_estimate());
  }
}

Numbers OwnLogs::values_of(std::size_t first_log, std::size_t logs) const {
  const Numbers& shared = plan_.timeline.values;
  Numbers all;
  all.reserve(logs * shared.size());
  for (std::size_t log = first_log; log < first_log + logs; ++log) {
    double* const own = &*all.insert(all.end(), shared.begin(), shared.end());
    for (const Cell& cell : cells_) own[cell.place] = cell.in_first_log[log * cell.log_stride];
    for (const std::size_t place : quaternions_)
      Eigen::Map<Eigen::Vector4d>(own + place).normalize();
  }
  return all;
}

}  // namespace kfleet
