#include "host/input/study/file_keys.hpp"

#include <fmt/ranges.h>

#include <utility>

namespace kfleet {

std::vector<ColumnGroup> groups_of_readings(const Source& source) {
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  if (source.sights_landmarks) groups.push_back({"landmark", "", {"landmark"}});
  for (const Sensor& sensor : source.sensors) {
    if (sensor.name == "landmark") groups[1].name = "id";
    groups.push_back({sensor.name, sensor.geometry == Geometry::rotation ? "" : sensor.unit,
                      sensor.columns, sensor.sense});
  }
  return groups;
}

std::vector<ColumnGroup> groups_of_poses() {
  return {{"time", "s", {"time"}},
          {"position", "m", {"x", "y", "z"}, Sense::in_world},
          {"heading", "rad", {"heading"}, Sense::heading},
          {"attitude", "", {"qw", "qx", "qy", "qz"}},
          {"velocity", "m/s", {"vx", "vy", "vz"}, Sense::in_world}};
}

std::vector<ColumnGroup> groups_of_truth(const Description& description) {
  if (!description.layout.own_truth) return groups_of_poses();
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  bool has_rotation = false;
  for (const StateBlock& block : description.motion) {
    if (block.geometry == Geometry::rotation) {
      const std::string own = std::exchange(has_rotation, true) ? block.name + "_" : "";
      groups.push_back({block.name, "", {own + "qw", own + "qx", own + "qy", own + "qz"}});
    } else {
      const bool in_world = block.role == Role::position || block.role == Role::velocity;
      groups.push_back(
          {block.name, block.unit, block.states, in_world ? Sense::in_world : Sense::usual});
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
  for (const StateBlock& block : description.motion) add({block.name, block.unit, block.states});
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
  if (std::ranges::count(description.motion, Geometry::rotation, &StateBlock::geometry) > 0)
    groups.push_back({"quaternion", "", {"qw", "qx", "qy", "qz"}});
  return groups;
}

std::vector<Field> fields_of_estimates(const Description& description) {
  const std::string table = "log.estimates";
  std::vector<Field> fields = {{{table + ".file", KeyType::path,
                                 "For `kfleet score`, in place of estimates.csv in log.path"}}};
  // A covariance would not be turned or converted with its states, so only the time takes a unit.
  for (const Field& field : file_fields(table, groups_of_estimates(description))) {
    const std::string& name = field.key.name;
    if (name.starts_with(table + ".columns.") || name == table + ".units.time" ||
        name == table + ".quaternion")
      fields.push_back(field);
  }
  fields.push_back(
      {{.name = table + ".columns.covariance",
        .type = KeyType::columns,
        .help = "The file's own for the covariance, row by row: all of it, or a triangle",
        .most = description.layout.dof * description.layout.dof}});
  fields.push_back(
      {choice_key(table + ".triangle", {"lower", "upper"}, "Which one those columns are")});
  return fields;
}

std::vector<Field> file_fields(const std::string& table, const std::vector<ColumnGroup>& groups) {
  std::vector<Field> fields;
  bool has_body = false;
  bool has_world = false;
  for (const ColumnGroup& group : groups) {
    fields.push_back({{.name = table + ".columns." + group.name,
                       .type = KeyType::columns,
                       .help = fmt::format("The file's own for {}", fmt::join(group.columns, ", ")),
                       .most = static_cast<int>(group.columns.size())}});
    if (!group.unit.empty())
      fields.push_back({{table + ".units." + group.name, KeyType::text,
                         "The file's own, in place of " + group.unit}});
    if (group.is_quaternion())
      fields.push_back({choice_key(table + ".quaternion", {"wxyz", "xyzw"},
                                   "The order in which its columns are listed")});
    has_body = has_body || group.is_quaternion() || group.is_in_body();
    has_world = has_world || group.is_quaternion() || group.sense == Sense::in_world ||
                group.sense == Sense::heading;
  }
  if (has_body)
    fields.push_back({choice_key(table + ".body", {"forward-left-up", "forward-right-down"},
                                 "The file's axes")});
  if (has_world)
    fields.push_back(
        {choice_key(table + ".world", {"east-north-up", "north-east-down"}, "The file's axes")});
  return fields;
}

}  // namespace kfleet
