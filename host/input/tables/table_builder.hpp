#pragma once

#include "host/input/tables/table_layout.hpp"

namespace kfleet {

/// Gathers the rows of a text or of a topic.
class TableBuilder {
 public:
  TableBuilder(std::string file, TableFormat format)
      : format_(std::move(format)), table_{std::move(file)} {}
  TableBuilder(const TableBuilder&) = delete;
  TableBuilder& operator=(const TableBuilder&) = delete;

  /// Before the first row, and again where rows of another layout follow.
  void use(TableLayout layout);
  const TableLayout& layout() const { return layout_; }
  const TableFormat& format() const { return format_; }
  Table& table() { return table_; }

  /// A long column that grows is copied into fresh pages each time.
  void reserve(std::size_t rows);

  /// The value of one of the layout's places, as the file has it. NaN for an empty cell.
  void set(std::size_t place, double value, bool is_empty);
  bool has_values() const;
  /// Adds the row that was set. `rest` is of the layout's rest of the time.
  void add(int line, Nanoseconds time, Nanoseconds rest);
  /// A row without values still counts, where the rows are the clock.
  void pass_over() { ++rows_seen_; }

  /// With its clock in order.
  Table finish(Warnings& warnings);

 private:
  TableFormat format_;
  Table table_;
  TableLayout layout_;
  std::vector<std::vector<double>*> columns_;
  std::vector<double> values_;
  std::vector<char> has_value_;
  std::int64_t rows_seen_ = 0;
  std::vector<std::int64_t> row_numbers_;  ///< With a rate
};

}  // namespace kfleet
