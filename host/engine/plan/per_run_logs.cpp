#include "host/engine/plan/per_run_logs.hpp"

#include "host/engine/scenario/frames.hpp"
#include "host/input/study/file_keys.hpp"

namespace kfleet {

PerRunLogs::PerRunLogs(const Study& study, const Plan& plan)
    : plan_(plan), last_inputs_(plan.description.sources[0].dof) {
  const ArrayLog arrays(study, plan.description);
  for (const Event& event : plan.timeline.events) {
    if (event.kind != Event::epoch) add_readings(arrays, event);
  }
  const ArrayLog::Table* const truth = arrays.table("truth");
  if (truth != nullptr && truth->logs > 1 && plan.scenario.truth != nullptr)
    add_truth(study, *truth);
}

void PerRunLogs::add(const ArrayLog::Table& table, std::size_t row,
                     const std::vector<std::string>& columns, std::size_t place, bool is_rotation) {
  if (is_rotation) quaternions_.push_back(place);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const auto column = table.columns.find(columns[c]);
    if (column != table.columns.end())
      cells_.push_back({place + c, column->second.first + row * column->second.row_stride,
                        column->second.log_stride});
  }
}

void PerRunLogs::add_readings(const ArrayLog& arrays, const Event& event) {
  const Source& source = plan_.description.sources[event.kind];
  const ArrayLog::Table* const table = arrays.table(source.name);
  if (table == nullptr) return;
  const std::size_t first =
      event.values + (event.kind == Event::predict ? EventValues::inputs : EventValues::readings);
  const double* const values = &plan_.timeline.values[event.values];
  for (const Sensor& sensor : source.sensors) {
    const bool is_rotation = sensor.geometry == Geometry::rotation;
    const std::size_t before = cells_.size();
    add(*table, plan_.scenario.readings[event.kind].rows[event.sample], sensor.columns,
        first + sensor.first_reading, is_rotation);
    for (Cell& cell : std::span(cells_).subspan(before)) {
      const int axis =
          is_rotation ? 0 : static_cast<int>(cell.place - first) - sensor.first_reading;
      const int channel = sensor.first_channel - source.sensors[0].first_channel + axis;
      cell.is_absent = event.kind != Event::predict && !plan_.layout().has_channel(values, channel);
      if (event.kind != Event::predict) continue;
      cell.last_place = std::exchange(last_inputs_[channel], cell.place);
    }
    if (sensor.is_logged_in_local_axes) in_local_axes_.push_back(&event);
  }
}

void PerRunLogs::add_truth(const Study& study, const ArrayLog::Table& truth) {
  const Description& description = plan_.description;
  const std::vector<ColumnGroup> groups = groups_of_truth(description);
  const auto row_at = [&](Nanoseconds time) {
    const auto found = std::ranges::lower_bound(truth.times, plan_.scenario.origin + time);
    if (found == truth.times.end() || *found != plan_.scenario.origin + time)
      refuse("truth: found no row at {} s; for many logs, expected one at the time of each reading",
             format_time(plan_.scenario.origin + time));
    return truth.row_at(found - truth.times.begin());
  };
  const auto add_block = [&](std::size_t b, std::size_t row, std::size_t place) {
    const StateBlock& block = description.core[b];
    if (plan_.filter.states[block.first_state].scored)
      add(truth, row, groups[b + 1].columns, place + block.first_stored,
          block.geometry == Geometry::rotation);
  };
  const auto add_state = [&](std::size_t row, std::size_t place) {
    for (std::size_t b = 0; b < description.core.size(); ++b) add_block(b, row, place);
    for (int i = description.core_dof; i < plan_.layout().dof; ++i)
      add(truth, row, {plan_.filter.states[i].name},
          place + description.core_size + i - description.core_dof, false);
  };
  for (const Epoch& epoch : plan_.timeline.epochs) {
    if (epoch.has_truth) add_state(row_at(epoch.time), plan_.timeline.events[epoch.event].values);
  }
  if (!plan_.scenario.truth->covers(0)) return;
  add_state(row_at(0), Layout::initial_truth);
  for (std::size_t b = 0; b < description.core.size(); ++b) {
    if (starts_at_truth(study, description.core[b], plan_.scenario))
      add_block(b, row_at(0), plan_.layout().initial_estimate());
  }
}

Numbers PerRunLogs::values_of(std::size_t first_log, std::size_t logs) const {
  const Numbers& shared = plan_.timeline.values;
  Numbers all;
  all.reserve(logs * shared.size());
  for (std::size_t log = first_log; log < first_log + logs; ++log) {
    double* const own = &*all.insert(all.end(), shared.begin(), shared.end());
    for (const Cell& cell : cells_) {
      const double number = cell.in_first_log[log * cell.log_stride];
      if (cell.is_absent) {
        if (!std::isnan(number)) own[cell.place] = NAN;  // Its reading is in another event.
      } else {
        own[cell.place] = std::isnan(number) && cell.last_place > 0 ? own[cell.last_place] : number;
      }
    }
    for (const Event* const event : in_local_axes_) {
      LocalAxes(plan_.scenario.place.value_or(Geodetic()), plan_.description.sources[event->kind])
          .into_the_world(own + event->values + EventValues::readings,
                          plan_.layout().has_channel(&shared[event->values], 0));
    }
    for (const std::size_t place : quaternions_)
      Eigen::Map<Eigen::Vector4d>(own + place).normalize();
  }
  return all;
}

}  // namespace kfleet
