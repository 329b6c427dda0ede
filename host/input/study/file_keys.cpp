#include "host/input/study/file_keys.hpp"

#include <fmt/ranges.h>

#include <array>
#include <span>
#include <utility>

namespace kfleet {
namespace {

void add_column_fields(const std::string& table, const ColumnGroup& group,
                       std::vector<Field>& fields) {
  const bool is_time = group.name == "time";
  const int count = is_time ? 2 : static_cast<int>(group.columns.size());
  fields.push_back(
      {{.name = table + ".columns." + group.name,
        .type = KeyType::columns,
        .help = is_time ? "The file's own, or two: [seconds, nanoseconds] or [date, time of day]"
                        : fmt::format("The file's own for {}", fmt::join(group.columns, ", ")),
        .most = count}});
  if (group.unit.empty() && !group.is_quaternion()) return;
  fields.push_back(
      {{.name = table + ".units." + group.name,
        .type = KeyType::text,
        .help = "The file's own, in place of " + (group.unit.empty() ? "rad" : group.unit),
        .most = group.is_quaternion() ? 3 : count}});
}

void add_clock_fields(const std::string& table, std::vector<Field>& fields) {
  fields.push_back(
      {number_key(table + ".time_offset", "s", Bound::any, "Added to its timestamps")});
  fields.push_back({number_key(table + ".rate", "Hz", Bound::positive,
                               "Of the samples that its time column counts, or else of its rows")});
  fields.push_back(
      {choice_key(table + ".clock", {"utc", "gps", "gps-since-1980"},
                  "GPS time becomes UTC; since 1980 it is seconds, or [week, seconds]")});
}

}  // namespace

std::vector<ColumnGroup> groups_of_readings(const Source& source) {
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  if (source.sights_landmarks) groups.push_back({"landmark", "", {"landmark"}});
  for (const Sensor& sensor : source.sensors) {
    if (sensor.name == "landmark") groups[1].name = "id";
    groups.push_back({sensor.name, sensor.geometry == Geometry::rotation ? "" : sensor.unit,
                      sensor.columns.empty() ? std::vector{sensor.name} : sensor.columns,
                      sensor.sense, sensor.frame});
  }
  return groups;
}

ColumnGroup sigmas_of(const ColumnGroup& group) {
  ColumnGroup sigmas{group.name + "_sigma", group.unit, group.columns, group.sense, group.frame};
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
  if (!description.layout.own_truth) return groups_of_poses();
  std::vector<ColumnGroup> groups = {{"time", "s", {"time"}}};
  bool has_rotation = false;
  for (const StateBlock& block : description.motion) {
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
        std::ranges::count(
            std::array{".quaternion", ".topic", ".where", ".time_offset", ".rate", ".clock"},
            name.substr(table.size())) > 0)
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
  std::vector<Field> fields = {
      {{table + ".topic", KeyType::text, "The topic, message or variable, in a file with several"}},
      {{table + ".where", KeyType::pairs, "Only the rows with these values: { COLUMN = VALUE }"}}};
  if (groups[0].name == "time") add_clock_fields(table, fields);
  bool has_body = false;
  bool has_world = false;
  for (const ColumnGroup& group : groups) {
    add_column_fields(table, group, fields);
    if (group.is_quaternion()) {
      fields.push_back({choice_key(table + ".quaternion", {"wxyz", "xyzw"},
                                   "The order in which its columns are listed")});
      fields.push_back({choice_key(table + ".euler", {"roll-pitch-yaw", "yaw-pitch-roll"},
                                   "Its columns are three angles, listed in this order")});
    }
    has_body = has_body || group.is_quaternion() || group.is_in_body();
    has_world = has_world || group.is_quaternion() || group.sense == Sense::in_world ||
                group.sense == Sense::heading;
  }
  if (std::ranges::any_of(groups, [](const ColumnGroup& group) {
        return group.unit == "m" && group.columns.size() == 3;
      }))
    fields.push_back({number_key(table + ".geoid", "m", Bound::any,
                                 "Its height above the ellipsoid, where the file's are above it")});
  if (has_body) {
    fields.push_back({choice_key(table + ".body", {"forward-left-up", "forward-right-down"},
                                 "The file's axes")});
    fields.push_back({numbers_key(table + ".mounting", 3, "rad", Bound::any,
                                  "The roll, pitch and yaw of those axes in the vehicle's")});
  }
  if (has_world)
    fields.push_back(
        {choice_key(table + ".world", {"east-north-up", "north-east-down"}, "The file's axes")});
  return fields;
}

std::vector<Field> fields_of_readings(const Source& source) {
  const std::string table = "log." + source.name;
  const std::vector<ColumnGroup> groups = groups_of_readings(source);
  std::vector<Field> fields = file_fields(table, groups);
  if (std::ranges::any_of(groups, &ColumnGroup::is_a_rate))
    fields.push_back({flag_key(table + ".increments",
                               "Its columns are not rates, but the changes since the row before")});
  fields.push_back({flag_key(table + ".own_noise",
                             "Take each reading's own sigma or covariance as the filter's noise")});
  for (const ColumnGroup& group : std::span(groups).last(source.sensors.size()))
    add_column_fields(table, sigmas_of(group), fields);
  return fields;
}

}  // namespace kfleet
