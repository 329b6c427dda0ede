#pragma once

// What every log, map and trajectory is read into, and what is asked of a file.

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "host/input/tables/cells.hpp"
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

  std::vector<std::string> other_headings;  ///< For a file that has none of the above
  bool may_be_angle = false;                ///< As a latitude is, where metres are expected
  bool may_be_stated = false;  ///< By the study, if the file has some other column that is wanted
  bool is_range = false;       ///< Its NaN says that nothing was observed.
};

/// Only rows that have one of these values in this column are read.
struct RowFilter {
  Column column;
  std::vector<std::string> values;

  bool passes(std::string_view text) const;
  bool passes(double number) const;
};

/// The column that has the rest of a timestamp which is split in two.
inline constexpr const char* rest_of_time = "rest of the time";

struct TableFormat {
  std::vector<Column> columns;  ///< One named "time" is read exactly, and orders the rows.
  bool positional = false;      ///< The columns come in this order, and any header is a comment.
  int time_exponent = 9;        ///< Unless its heading says otherwise, time is in 10^this ns.
  /// For a filter's output, where NaN and infinity are no junk, but say that it has failed.
  bool keeps_failures = false;
  std::vector<RowFilter> where;
  double rate = 0;            ///< If given, the time column counts samples, or else the rows do.
  double fastest_rate = 0;    ///< The fastest of all the tables that are read from its file
  bool counts_weeks = false;  ///< The time column has GPS's week, and the rest its seconds.
  bool is_shared = false;     ///< A row without values is then another table's.
};

struct Table {
  std::string file;
  std::vector<int> lines;  ///< The line of each row in the file
  std::vector<Nanoseconds> times;
  std::map<std::string, std::vector<double>> columns;  ///< NaN for an empty cell

  std::vector<std::string> headings;     ///< All that the file has
  std::map<std::string, Heading> found;  ///< For each column, with the unit that it was read in

  std::size_t rows() const { return lines.size(); }
  bool has(const std::string& name) const { return columns.contains(name); }
  double at(const std::string& name, std::size_t row) const { return columns.at(name)[row]; }

  void keep_rows(const std::vector<std::size_t>& rows);
  /// Removes the rows that are marked.
  void drop_rows(const std::vector<bool>& marked);
  /// The same, and counts them in a warning, which says that they are rows `with` something.
  void drop_rows(const std::vector<bool>& marked, std::string_view with, Warnings& warnings);
  /// Those that lack a value in any of these columns.
  void drop_incomplete(const std::vector<std::string>& names, Warnings& warnings);
};

/// Reads the table of a text, which may be compressed. Rows before the first and after the last
/// whole one are skipped with a warning. Any other row that is malformed throws InputError.
Table read_table(const std::filesystem::path& path, const TableFormat& format, Warnings& warnings);
Table table_of_text(std::string_view text, const std::string& file, const TableFormat& format,
                    Warnings& warnings);

}  // namespace kfleet
