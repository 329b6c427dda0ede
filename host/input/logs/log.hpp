#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/input/logs/field_use.hpp"
#include "host/input/logs/laser_features.hpp"
#include "host/input/study/study.hpp"
#include "host/input/tables/table.hpp"
#include "host/support/earth.hpp"
#include "kernels/describe/description.hpp"

namespace kfleet {

struct Landmark {
  double id;
  std::array<double, 3> position;
};

/// A recording in our own column names, whatever its format.
struct Log {
  /// By the name of the source: its sensors' columns, and for observations perhaps "landmark".
  std::map<std::string, Table> readings;
  std::optional<std::vector<Landmark>> landmarks;
  std::optional<Table> truth;  ///< With some of truth_format()
  bool truth_is_of_the_scanner = false;
  std::vector<Nanoseconds>
      scan_times;                    ///< Where they are known of scans without an observation too
  std::optional<Nanoseconds> start;  ///< The start of stated inputs, if it is not the first reading
  std::vector<double>
      likely_start;  ///< If given, a start from the readings is sought only near it.
  std::vector<std::string> misreadings;  ///< The warnings that it is likely not as the study says
  std::optional<Geodetic>
      origin;  ///< The origin of its local frame, if it had latitudes and longitudes
  std::vector<FieldUse> fields;
  bool has_inputs = true;  ///< Or else they are those that the study states
};

/// What a reader is asked for.
struct LogRequest {
  std::filesystem::path folder;
  const Description& description;
  std::vector<const Source*> sources;
};

/// time, then the source's own columns, with "landmark" first for observations.
TableFormat readings_format(const Source& source);

/// time, then as far as they are known x, y, z; heading or qw, qx, qy, qz; vx, vy, vz; and biases.
TableFormat truth_format(const Description& description);

/// From a table with the columns x and, where present, y, z and id. Ids default to 0, 1, 2 and so
/// on.
std::vector<Landmark> landmarks_of(const Table& table);
std::vector<Landmark> read_landmarks(const Study& study, const std::filesystem::path& path,
                                     Warnings& warnings);

/// A trajectory in the form of truth.csv, or in TUM's: time, x, y, z, qx, qy, qz, qw.
Table read_trajectory(const Study& study, Warnings& warnings);

/// What log.NAME.file names, NAME.csv in log.path, or the recording there if the study has any key
/// of log.NAME. Empty if there is none of these.
std::filesystem::path file_of_table(const Study& study, const std::string& name);

Log read_mapped_log(const Study& study, const LogRequest& request, Warnings& warnings);
Log read_euroc_log(const LogRequest& request, Warnings& warnings);
Log read_victoria_park_log(const LogRequest& request, const FeatureRules& rules, bool is_east_first,
                           Warnings& warnings);
Log read_mrclam_log(const LogRequest& request, int robot, Warnings& warnings);

}  // namespace kfleet
