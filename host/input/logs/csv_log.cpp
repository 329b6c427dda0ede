#include <set>

#include "host/input/logs/blunders.hpp"
#include "host/input/logs/log.hpp"
#include "host/input/logs/mapped_file.hpp"
#include "host/support/text.hpp"

namespace kfleet {

TableFormat readings_format(const Source& source) {
  TableFormat format{{{"time", "s"}}};
  if (source.sights_landmarks) format.columns.push_back({"landmark", "", false});
  for (const Sensor& sensor : source.sensors) {
    for (const std::string& column : sensor.columns) {
      format.columns.push_back(
          {column, sensor.geometry == Geometry::rotation ? "" : sensor.unit, !sensor.assumed});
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
  const TableFormat format{{{"id", "", false}, {"x", "m"}, {"y", "m"}, {"z", "m", false}}};
  return landmarks_of(
      read_mapped(study, "landmarks", path, format, groups_of_landmarks(), warnings));
}

Table read_trajectory(const Study& study, Warnings& warnings) {
  const std::filesystem::path path = study.text("path.file");
  const std::vector<ColumnGroup> groups = groups_of_poses();
  const bool is_mapped = std::any_of(groups.begin(), groups.end(), [&](const auto& group) {
    return study.has("path.columns." + group.name);
  });
  const TableFormat tum{
      {{"time", "s"}, {"x", "m"}, {"y", "m"}, {"z", "m"}, {"qx"}, {"qy"}, {"qz"}, {"qw"}}, true};
  const bool is_tum = !is_mapped && lower_case(path.extension().string()) != ".csv";
  Table table = read_mapped(study, "path", path, is_tum ? tum : truth_format({}), groups, warnings);
  warn_of_blunders(table, groups, warnings);
  return table;
}

std::filesystem::path csv_file_of(const Study& study, const std::string& name) {
  if (const std::string key = "log." + name + ".file"; study.has(key)) return study.text(key);
  return study.has("log.path") ? std::filesystem::path(study.text("log.path")) / (name + ".csv")
                               : "";
}

Log read_csv_log(const Study& study, const LogRequest& request, Warnings& warnings) {
  Log log;
  bool has_sightings = false;
  for (const Source* source : request.sources) {
    has_sightings = has_sightings || source->sights_landmarks;
    const auto path = csv_file_of(study, source->name);
    if (path.empty())
      study.reject("log.path", fmt::format("expected it, or log.{}.file", source->name));
    log.readings[source->name] =
        read_mapped(study, "log." + source->name, path, readings_format(*source),
                    groups_of_readings(*source), warnings);
  }
  if (const auto path = csv_file_of(study, "landmarks");
      has_sightings && exists(path) && !study.has("landmarks.file")) {
    log.landmarks = read_landmarks(study, path, warnings);
  }
  if (const auto path = csv_file_of(study, "truth"); exists(path) || study.has("log.truth.file")) {
    log.truth = read_mapped(study, "log.truth", path, truth_format(request.description),
                            groups_of_truth(request.description), warnings);
  }
  return log;
}

}  // namespace kfleet
