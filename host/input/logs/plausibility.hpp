#pragma once

// What a table can hold without being malformed, and is still likely to be wrong.

#include <Eigen/Core>

#include "host/input/study/file_keys.hpp"
#include "host/input/tables/table.hpp"

namespace kfleet {

/// One sensor's columns, or one part of the truth.
struct Stream {
  const Table& table;
  ColumnGroup group;
  std::string keys;           ///< Such as "log.imu"
  double length_at_rest = 0;  ///< Gravity or the magnetic field, if the model has it read that

  /// With 0 for a column that it lacks.
  Eigen::Vector3d vector_at(std::size_t row) const;
  double usual_length() const;
  std::string units_key() const { return keys + ".units." + group.name; }
};

/// Without its NaNs. NaN if that leaves none.
double quantile_of(std::vector<double> values, double share);

/// Units and values that physics speaks against, and a quaternion that is not of unit length.
void check_plausibility(const Stream& stream, Warnings& warnings);

/// A truth whose attitude is in columns that nothing reads.
void warn_of_angles_passed_over(const Table& truth, const Description& description,
                                Warnings& warnings);

void warn_of_coarse_stamps(const Table& table, const std::string& keys, Warnings& warnings);

/// Counts the pauses of over `seconds`, and names the longest.
void warn_of_gaps(const Table& table, double seconds, Warnings& warnings);

}  // namespace kfleet
