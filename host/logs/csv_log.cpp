#include <set>

#include "host/logs/log.hpp"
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
  for (const char* name : {"x", "y", "z"}) format.columns.push_back({name, "m", false});
  format.columns.push_back({"heading", "rad", false});
  for (const char* name : {"qw", "qx", "qy", "qz"}) format.columns.push_back({name, "", false});
  for (const char* name : {"vx", "vy", "vz"}) format.columns.push_back({name, "m/s", false});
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

std::vector<Landmark> read_landmarks(const std::filesystem::path& path, Warnings& warnings) {
  const TableFormat format{{{"id", "", false}, {"x", "m"}, {"y", "m"}, {"z", "m", false}}};
  return landmarks_of(read_table(path, format, warnings));
}

Table read_trajectory(const std::filesystem::path& path, Warnings& warnings) {
  if (lower_case(path.extension().string()) == ".csv") {
    return read_table(path, truth_format({}), warnings);
  }
  const TableFormat tum{{{"time"}, {"x"}, {"y"}, {"z"}, {"qx"}, {"qy"}, {"qz"}, {"qw"}}, true};
  return read_table(path, tum, warnings);
}

Log read_csv_log(const LogRequest& request, Warnings& warnings) {
  Log log;
  for (const Source* source : request.sources) {
    log.readings[source->name] =
        read_table(request.folder / (source->name + ".csv"), readings_format(*source), warnings);
  }
  if (const auto path = request.folder / "landmarks.csv"; exists(path)) {
    log.landmarks = read_landmarks(path, warnings);
  }
  if (const auto path = request.folder / "truth.csv"; exists(path)) {
    log.truth = read_table(path, truth_format(request.description), warnings);
  }
  return log;
}

}  // namespace kfleet
