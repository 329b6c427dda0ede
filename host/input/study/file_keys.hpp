#pragma once

// The keys by which a study maps a file's columns, units and axes onto ours.

#include "host/input/study/schema.hpp"

namespace kfleet {

/// Columns that are mapped together: a sensor's, the time, a position.
struct ColumnGroup {
  std::string name;
  std::string unit;
  std::vector<std::string> columns;
  Sense sense = Sense::usual;
  Frame frame = Frame::unknown;
  SensorQuantity quantity = quantity_for(name);

  bool is_quaternion() const { return columns.size() == 4 && columns[0] == "qw"; }
  bool is_in_body() const {
    return sense == Sense::leftward || (sense == Sense::usual && columns.size() == 3);
  }
  bool is_a_rate() const { return unit.ends_with("/s") || unit.ends_with("/s^2"); }
};

std::vector<ColumnGroup> groups_of_readings(const Source& source);
/// Where each reading has its own σ.
ColumnGroup sigmas_of(const ColumnGroup& group);
std::vector<ColumnGroup> groups_of_poses();
/// Poses, or the states of a model with a truth of its own.
std::vector<ColumnGroup> groups_of_truth(const Description& description);
std::vector<ColumnGroup> groups_of_landmarks();
/// The columns of a filter that ran elsewhere: each block of states, and then its σ.
std::vector<ColumnGroup> groups_of_estimates(const Description& description);
std::vector<Field> fields_of_estimates(const Description& description);

/// `table` is such as "log.imu".
std::vector<Field> file_fields(const std::string& table, const std::vector<ColumnGroup>& groups);
std::vector<Field> fields_of_readings(const Source& source);
AnyKey columns_key(const std::string& table, const ColumnGroup& group);

}  // namespace kfleet
