#include <set>

#include "host/input/logs/log.hpp"
#include "host/input/logs/mapped_file.hpp"
#include "host/input/logs/plausibility.hpp"
#include "host/input/recordings/recording.hpp"
#include "host/input/study/by_name.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

TableRequest map_request(const std::filesystem::path& path) {
  return {"landmarks",
          path,
          {{{"id", "", false}, {"x", "m"}, {"y", "m"}, {"z", "m", false}}},
          groups_of_landmarks()};
}

bool is_one_recording(const Study& study) {
  if (!by_name(study).has("log.path")) return false;
  const std::filesystem::path path = by_name(study).text("log.path");
  std::error_code ignored;
  if (!is_directory(path, ignored)) return true;
  // A folder of tables may hold the bag that they were made from.
  return !files_of_bag(path).empty() &&
         std::ranges::none_of(std::filesystem::directory_iterator(path, ignored),
                              [](const auto& entry) { return entry.path().extension() == ".csv"; });
}

/// The file of that name in the log's folder, which may be compressed.
std::filesystem::path file_in_folder(const Study& study, const std::string& name) {
  const auto plain = std::filesystem::path(by_name(study).text("log.path")) / (name + ".csv");
  const std::filesystem::path packed = plain.string() + ".gz";
  return !exists(plain) && exists(packed) ? packed : plain;
}

}  // namespace

TableFormat readings_format(const Source& source) {
  TableFormat format{{{"time", "s"}}};
  if (source.sights_landmarks) format.columns.push_back({"landmark", "", false});
  for (const Sensor& sensor : source.sensors) {
    for (const std::string& column : sensor.columns) {
      format.columns.push_back({column, sensor.geometry == Geometry::rotation ? "" : sensor.unit,
                                !sensor.assumed && !sensor.is_optional});
    }
  }
  return format;
}

TableFormat truth_format(const Description& description) {
  TableFormat format{{{"time", "s"}}};
  for (const ColumnGroup& group : groups_of_truth(description)) {
    for (const std::string& name : group.columns) {
      if (name != "time") format.columns.push_back({name, group.unit, false});
    }
  }
  for (const StateBlock& block : description.core) {
    if (!description.layout.propagates_truth ||
        (block.role != Role::position && block.role != Role::velocity))
      continue;
    for (int axis = 0; axis < block.dof; ++axis) {
      const std::string usual =
          fmt::format("{}{}", block.role == Role::velocity ? "v" : "", "xyz"[axis]);
      if (std::ranges::count(format.columns, usual, &Column::name) == 0)
        std::ranges::find(format.columns, block.states[axis], &Column::name)->other_headings = {
            usual};
    }
  }
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
        format.columns.push_back({sensor.bias_name(axis), sensor.unit, false});
      }
    }
  }
  return format;
}

std::vector<Landmark> landmarks_of(const Table& table) {
  std::vector<Landmark> landmarks;
  std::set<double> ids;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto cell = [&](const std::string& name, double fallback) {
      const double value = table.has(name) ? table.at(name, row) : fallback;
      if (std::isnan(value)) {
        refuse("{}:{}: column '{}' is empty; expected a number", table.file, table.lines[row],
               name);
      }
      return value;
    };
    landmarks.push_back(
        {cell("id", static_cast<double>(row)), {cell("x", 0), cell("y", 0), cell("z", 0)}});
    if (!ids.insert(landmarks.back().id).second) {
      refuse("{}:{}: found landmark {} a second time; expected each id once", table.file,
             table.lines[row], landmarks.back().id);
    }
  }
  return landmarks;
}

std::vector<Landmark> read_landmarks(const Study& study, const std::filesystem::path& path,
                                     Warnings& warnings) {
  const MappedTables map = read_mapped(study, {map_request(path)}, warnings);
  if (map.origin && !by_name(study).has("log.origin"))
    by_name(study).reject("log.origin",
                          path.string() + " has latitudes and longitudes, which take it");
  return landmarks_of(map.tables[0]);
}

Table read_trajectory(const Study& study, Warnings& warnings) {
  const std::filesystem::path path = by_name(study).text("path.file");
  const std::vector<ColumnGroup> groups = groups_of_poses();
  const bool is_mapped = std::any_of(groups.begin(), groups.end(), [&](const auto& group) {
    return by_name(study).has("path.columns." + group.name);
  });
  const TableFormat tum{
      {{"time", "s"}, {"x", "m"}, {"y", "m"}, {"z", "m"}, {"qx"}, {"qy"}, {"qz"}, {"qw"}}, true};
  const bool is_tum = !is_mapped && !by_name(study).has("path.euler") &&
                      lower_case(path.filename().string()).find(".csv") == std::string::npos;
  Table table = read_mapped(study, "path", path, is_tum ? tum : truth_format({}), groups, warnings);
  for (const ColumnGroup& group : groups) {
    if (table.has(group.columns[0]) && table.rows() > 0)
      check_plausibility({table, group, "path"}, warnings);
  }
  return table;
}

std::filesystem::path file_of_table(const Study& study, const std::string& name) {
  const std::string keys = "log." + name + ".";
  if (by_name(study).has(keys + "file")) return by_name(study).text(keys + "file");
  if (!by_name(study).has("log.path")) return "";
  const bool has_keys = std::ranges::any_of(study.schema(), [&](const Field& field) {
    return field.key.name.starts_with(keys) && by_name(study).has(field.key.name);
  });
  if (is_one_recording(study) || (by_name(study).has(keys + "topic") &&
                                  !files_of_bag(by_name(study).text("log.path")).empty()))
    return has_keys ? by_name(study).text("log.path") : "";
  return exists(file_in_folder(study, name)) ? file_in_folder(study, name) : "";
}

Log read_mapped_log(const Study& study, const LogRequest& request, Warnings& warnings) {
  std::vector<TableRequest> wanted;
  bool has_observations = false;
  for (const Source* source : request.sources) {
    has_observations = has_observations || source->sights_landmarks;
    std::filesystem::path path = file_of_table(study, source->name);
    if (path.empty() && !by_name(study).has("log.path"))
      by_name(study).reject("log.path", fmt::format("expected it, or log.{}.file", source->name));
    if (path.empty())
      path = is_one_recording(study) ? request.folder : file_in_folder(study, source->name);
    wanted.push_back({"log." + source->name, path, readings_format(*source),
                      groups_of_readings(*source), source == request.description.sources.data()});
    for (Column& column : wanted.back().format.columns)
      column.may_be_stated = wanted.back().is_input &&
                             request.description.layout.propagates_truth && column.name != "time";
  }
  if (const auto path = file_of_table(study, "truth"); !path.empty())
    wanted.push_back({"log.truth", path, truth_format(request.description),
                      groups_of_truth(request.description)});
  if (const auto path = file_of_table(study, "landmarks");
      has_observations && !path.empty() && !by_name(study).has("landmarks.file"))
    wanted.push_back(map_request(path));

  MappedTables mapped = read_mapped(study, wanted, warnings);
  Log log{.misreadings = mapped.misreadings, .origin = mapped.origin, .fields = mapped.fields};
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    Table& table = mapped.tables[i];
    if (i < request.sources.size()) {
      log.readings[request.sources[i]->name] = std::move(table);
    } else if (wanted[i].keys == "landmarks") {
      log.landmarks = landmarks_of(table);
    } else {
      log.truth = std::move(table);
    }
  }
  return log;
}

}  // namespace kfleet
