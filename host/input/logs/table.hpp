#pragma once

// The one reader of every log, map and trajectory.

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/time.hpp"

namespace kfleet {

struct Column {
  std::string name;
  std::string unit;  ///< SI. A heading may name another, which is converted.
  bool required = true;

  // As a study maps it:
  std::vector<std::string> headings;  ///< Any of these, in place of its name
  std::size_t number = 0;             ///< Or its place, counting from 1
  std::string found_unit;
  double sign = 1;
};

struct TableFormat {
  std::vector<Column> columns;  ///< One named "time" is read exactly, and orders the rows.
  bool positional = false;      ///< The columns come in this order, and any header is a comment.
  int time_exponent = 9;        ///< Unless its heading says otherwise, time is in 10^this ns.
  /// Of a filter's output, where NaN and infinity are no junk, but say that it has failed.
  bool keeps_failures = false;
};

struct Table {
  std::string file;
  std::vector<int> lines;  ///< Of each row in the file
  std::vector<Nanoseconds> times;
  std::map<std::string, std::vector<double>> columns;  ///< NaN for an empty cell

  std::size_t rows() const { return lines.size(); }
  bool has(const std::string& name) const { return columns.contains(name); }
  double at(const std::string& name, std::size_t row) const { return columns.at(name)[row]; }

  /// Removes the rows that lack a value in any of these columns, and counts them in a warning.
  void drop_incomplete(const std::vector<std::string>& names, Warnings& warnings);
};

/// Rows before the first and after the last whole one are skipped with a warning. Any other row
/// that is malformed throws InputError.
Table read_table(const std::filesystem::path& path, const TableFormat& format, Warnings& warnings);
Table table_of_text(std::string_view text, const std::string& file, const TableFormat& format,
                    Warnings& warnings);

}  // namespace kfleet
