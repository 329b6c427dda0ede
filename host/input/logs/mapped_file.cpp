#include "host/input/logs/mapped_file.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <numbers>

#include "host/input/logs/cells.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

/// `axis` is given where one word stands for all of a group's columns.
void map_column(std::string_view word, const std::optional<std::string>& axis, Column& column) {
  column.required = true;
  if (word.starts_with('-')) {
    column.sign = -1;
    word.remove_prefix(1);
  }
  if (!word.empty() && word.size() < 7 &&
      word.find_first_not_of("0123456789") == std::string_view::npos) {
    column.number = static_cast<std::size_t>(*parse_number(word));
    if (column.number > 0) return;
  }
  const std::string name = split_headings(word, '\n')[0].name;
  if (!axis) {
    column.headings = {name};
    return;
  }
  for (const char* joint : {"_", "", "."}) column.headings.push_back(name + joint + *axis);
}

void map_group(const Study& study, const std::string& table, const ColumnGroup& group,
               TableFormat& format) {
  const auto column_at = [&](std::size_t i) -> Column& {
    return *std::find_if(format.columns.begin(), format.columns.end(),
                         [&](const Column& column) { return column.name == group.columns[i]; });
  };
  const std::size_t count = group.columns.size();
  if (std::none_of(format.columns.begin(), format.columns.end(),
                   [&](const Column& column) { return column.name == group.columns[0]; }))
    return;
  if (const std::string key = table + ".units." + group.name; study.has(key)) {
    try {
      conversion_factor(study.text(key), group.unit);
    } catch (const InputError& error) {
      study.reject(key, error.what());
    }
    for (std::size_t i = 0; i < count; ++i) column_at(i).found_unit = study.text(key);
  }
  const std::string key = table + ".columns." + group.name;
  if (!study.has(key)) return;
  const std::vector<std::string>& words = study.value(key).words;
  const bool is_prefix = words.size() == 1 && count >= 3 && !parse_number(words[0]);
  if (!is_prefix && words.size() != count && group.sense != Sense::in_world)
    study.reject(key, fmt::format("expected a list of {} columns", count));
  const std::string order = table + ".quaternion";
  const bool w_is_last =
      group.is_quaternion() && !is_prefix && study.has(order) && study.text(order) == "xyzw";
  for (std::size_t i = 0; i < (is_prefix ? count : words.size()); ++i) {
    Column& column = column_at(w_is_last ? (i + 1) % count : i);
    const bool may_lack = is_prefix && i == 2 && count == 3 && !column.required;
    const std::string axis = count == 3 || group.is_quaternion()
                                 ? std::string(1, "wxyz"[4 - count + i])
                                 : std::to_string(i);
    map_column(words[is_prefix ? 0 : i], is_prefix ? std::optional(axis) : std::nullopt, column);
    if (may_lack) column.required = false;
  }
}

void turn_attitudes(Table& table, bool body_is_down, bool world_is_down) {
  const double half = std::numbers::sqrt2 / 2;
  const Eigen::Quaterniond ours_from_world =
      world_is_down ? Eigen::Quaterniond(0, half, half, 0) : Eigen::Quaterniond::Identity();
  const Eigen::Quaterniond body_from_ours =
      body_is_down ? Eigen::Quaterniond(0, 1, 0, 0) : Eigen::Quaterniond::Identity();
  std::vector<double>& w = table.columns.at("qw");
  std::vector<double>& x = table.columns.at("qx");
  std::vector<double>& y = table.columns.at("qy");
  std::vector<double>& z = table.columns.at("qz");
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Eigen::Quaterniond q =
        ours_from_world * Eigen::Quaterniond(w[row], x[row], y[row], z[row]) * body_from_ours;
    w[row] = q.w();
    x[row] = q.x();
    y[row] = q.y();
    z[row] = q.z();
  }
}

void turn_axes(const Study& study, const std::string& keys, const ColumnGroup& group,
               Table& table) {
  const std::vector<std::string>& names = group.columns;
  if (!table.has(names[0])) return;
  const auto is_down = [&](const char* frame) {
    return study.has(keys + frame) && study.text(keys + frame).ends_with("down");
  };
  const auto negate = [&](std::size_t i, double offset = 0) {
    if (i >= names.size() || !table.has(names[i])) return;
    for (double& value : table.columns.at(names[i])) value = offset - value;
  };
  if (group.is_quaternion()) {
    const bool is_whole =
        std::all_of(names.begin(), names.end(), [&](const auto& name) { return table.has(name); });
    if (is_whole && (is_down(".body") || is_down(".world")))
      turn_attitudes(table, is_down(".body"), is_down(".world"));
  } else if (group.is_in_body() && is_down(".body")) {
    for (std::size_t i = names.size() == 3 ? 1 : 0; i < names.size(); ++i) negate(i);
  } else if (group.sense == Sense::heading && is_down(".world")) {
    negate(0, std::numbers::pi / 2);
  } else if (group.sense == Sense::in_world && is_down(".world")) {
    if (names.size() < 2 || !table.has(names[1]))
      study.reject(keys + ".world", table.file + " has a north but no east");
    table.columns.at(names[0]).swap(table.columns.at(names[1]));
    negate(2);
  }
}

}  // namespace

Table read_mapped(const Study& study, const std::string& table, const std::filesystem::path& path,
                  TableFormat format, const std::vector<ColumnGroup>& groups, Warnings& warnings) {
  for (const ColumnGroup& group : groups) map_group(study, table, group, format);
  Table found = read_table(path, format, warnings);
  for (const ColumnGroup& group : groups) turn_axes(study, table, group, found);
  return found;
}

}  // namespace kfleet
