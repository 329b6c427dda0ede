#include "host/input/study/file_keys.hpp"

#include <fmt/ranges.h>

#include <array>
#include <span>
#include <utility>

namespace kfleet {
namespace {

template <class T>
Key& add(const KeyFamily<T>& family, const std::string& owner, std::vector<Field>& fields) {
  add_field(*family.declaration(), {Description(), owner}, Side::truth, fields);
  return fields.back().key;
}

void add_column_fields(const std::string& table, const ColumnGroup& group,
                       std::vector<Field>& fields) {
  const bool is_time = group.name == "time";
  const int count = is_time ? 2 : static_cast<int>(group.columns.size());
  Key& columns = add(keys::file.columns, table + ".columns." + group.name, fields);
  columns.help += is_time ? ". Two are [seconds, nanoseconds] or [date, time of day]"
                          : fmt::format(" for {}", fmt::join(group.columns, ", "));
  columns.most = count;
  if (group.unit.empty() && !group.is_quaternion()) return;
  Key& units = add(keys::file.units, table + ".units." + group.name, fields);
  units.help += ", in place of " + (group.unit.empty() ? "rad" : group.unit);
  units.most = group.is_quaternion() ? 3 : count;
}

}  // namespace

std::vector<ColumnGroup> groups_of_readings(const Source& source) {
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  if (source.sights_landmarks) groups.push_back({"landmark", "", {"landmark"}});
  for (const Sensor& sensor : source.sensors) {
    if (sensor.name == "landmark") groups[1].name = "id";
    groups.push_back({sensor.name, sensor.geometry == Geometry::rotation ? "" : sensor.unit,
                      sensor.columns.empty() ? std::vector{sensor.name} : sensor.columns,
                      sensor.sense, sensor.frame, sensor.quantity});
  }
  return groups;
}

ColumnGroup sigmas_of(const ColumnGroup& group) {
  ColumnGroup sigmas{group.name + "_sigma", group.unit,  group.columns,
                     group.sense,           group.frame, SensorQuantity::other};
  if (group.is_quaternion())
    sigmas = {sigmas.name, "rad", {group.name + "_x", group.name + "_y", group.name + "_z"}};
  for (std::string& column : sigmas.columns) column += "_sigma";
  return sigmas;
}

std::vector<ColumnGroup> groups_of_poses() {
  return {{"time", "s", {"time"}},
          {"position", "m", {"x", "y", "z"}, Sense::in_world},
          {"heading", "rad", {"heading"}, Sense::heading},
          {"attitude", "", {"qw", "qx", "qy", "qz"}},
          {"velocity", "m/s", {"vx", "vy", "vz"}, Sense::in_world}};
}

std::vector<ColumnGroup> groups_of_truth(const Description& description) {
  if (!description.layout.propagates_truth) return groups_of_poses();
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  bool has_rotation = false;
  for (const StateBlock& block : description.core) {
    if (block.geometry == Geometry::rotation) {
      const std::string own = std::exchange(has_rotation, true) ? block.name + "_" : "";
      groups.push_back({block.name, "", {own + "qw", own + "qx", own + "qy", own + "qz"}});
    } else {
      const bool in_world = block.role == Role::position || block.role == Role::velocity;
      groups.push_back({block.name, block.unit, block.states,
                        in_world ? Sense::in_world : Sense::usual, block.frame});
    }
  }
  return groups;
}

std::vector<ColumnGroup> groups_of_landmarks() {
  return {{"id", "", {"id"}}, {"position", "m", {"x", "y", "z"}, Sense::in_world}};
}

std::vector<ColumnGroup> groups_of_estimates(const Description& description) {
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  const auto add = [&](ColumnGroup group) {
    groups.push_back(group);
    group.name += "_sigma";
    for (std::string& column : group.columns) column += "_sigma";
    groups.push_back(group);
  };
  for (const StateBlock& block : description.core) add({block.name, block.unit, block.states});
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      ColumnGroup biases{sensor.name + "_bias", sensor.unit};
      for (int axis = 0; axis < sensor.dof; ++axis)
        biases.columns.push_back(sensor.bias_name(axis));
      if (sensor.has_bias_state() &&
          std::ranges::count(groups, biases.name, &ColumnGroup::name) == 0)
        add(biases);
    }
  }
  if (std::ranges::count(description.core, Geometry::rotation, &StateBlock::geometry) > 0)
    groups.push_back({"quaternion", "", {"qw", "qx", "qy", "qz"}});
  return groups;
}

std::vector<Field> fields_of_estimates(const Description& description) {
  const std::string table = "log.estimates";
  std::vector<Field> fields = file_fields(table, groups_of_estimates(description));
  // A covariance would not be turned or converted with its states, so only the time takes a unit.
  std::erase_if(fields, [&](const Field& field) {
    const AnyKey key = field.id();
    return (key.is(keys::file.units) && !key.name().ends_with(".units.time")) ||
           key.is(keys::file.euler) || key.is(keys::file.geoid) || key.is(keys::file.body) ||
           key.is(keys::file.mounting) || key.is(keys::file.world);
  });
  Key& covariance = add(keys::file.columns, table + ".columns.covariance", fields);
  covariance.help += " for the covariance, row by row: all of it, or a triangle";
  covariance.most = description.layout.dof * description.layout.dof;
  add(keys::file.triangle, table, fields);
  return fields;
}

std::vector<Field> file_fields(const std::string& table, const std::vector<ColumnGroup>& groups) {
  std::vector<Field> fields;
  const auto add_all = [&](const auto&... families) { (add(families, table, fields), ...); };
  add_all(keys::file.topic, keys::file.where);
  if (groups[0].name == "time") add_all(keys::file.time_offset, keys::file.rate, keys::file.clock);
  bool has_body = false;
  bool has_world = false;
  for (const ColumnGroup& group : groups) {
    add_column_fields(table, group, fields);
    if (group.is_quaternion()) add_all(keys::file.quaternion, keys::file.euler);
    has_body = has_body || group.is_quaternion() || group.is_in_body();
    has_world = has_world || group.is_quaternion() || group.sense == Sense::in_world ||
                group.sense == Sense::heading;
  }
  if (std::ranges::any_of(groups, [](const ColumnGroup& group) {
        return group.unit == "m" && group.columns.size() == 3;
      }))
    add_all(keys::file.geoid);
  if (has_body) add_all(keys::file.body, keys::file.mounting);
  if (has_world) add_all(keys::file.world);
  return fields;
}

std::vector<Field> fields_of_readings(const Source& source) {
  const std::string table = log_table(source.name);
  const std::vector<ColumnGroup> groups = groups_of_readings(source);
  std::vector<Field> fields = file_fields(table, groups);
  if (std::ranges::any_of(groups, &ColumnGroup::is_a_rate))
    add(keys::file.increments, table, fields);
  add(keys::file.own_noise, table, fields);
  for (const ColumnGroup& group : std::span(groups).last(source.sensors.size()))
    add_column_fields(table, sigmas_of(group), fields);
  return fields;
}

AnyKey columns_key(const std::string& table, const ColumnGroup& group) {
  return keys::file.columns.of(table + ".columns." + group.name);
}

}  // namespace kfleet
