#include "host/input/logs/table.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "host/input/logs/cells.hpp"
#include "host/input/logs/table_layout.hpp"
#include "host/support/text.hpp"
#include "host/support/text_file.hpp"

namespace kfleet {
namespace {

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  lines.reserve(std::count(text.begin(), text.end(), '\n') + 1);
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    lines.push_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

void keep_rows(Table& table, const std::vector<std::size_t>& rows) {
  const auto pick = [&](auto& column) {
    if (column.empty()) return;
    std::remove_reference_t<decltype(column)> picked;
    picked.reserve(rows.size());
    for (const std::size_t row : rows) picked.push_back(column[row]);
    column = std::move(picked);
  };
  pick(table.lines);
  pick(table.times);
  for (auto& [name, column] : table.columns) pick(column);
}

void sort_by_time(Table& table, Warnings& warnings) {
  const auto first_early = std::is_sorted_until(table.times.begin(), table.times.end());
  if (first_early == table.times.end()) return;
  std::size_t early = 0;
  for (std::size_t row = 1; row < table.rows(); ++row)
    early += table.times[row] < table.times[row - 1] ? 1 : 0;
  warnings.add("{}:{}: time goes back here, and at {} in all, so the rows were sorted", table.file,
               table.lines[first_early - table.times.begin()], counted(early, "row"));
  std::vector<std::size_t> order(table.rows());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return table.times[a] < table.times[b]; });
  keep_rows(table, order);
}

class RowReader {
 public:
  RowReader(TableLayout layout, bool keeps_failures, Table& table)
      : layout_(std::move(layout)),
        keeps_failures_(keeps_failures),
        table_(table),
        values_(layout_.places.size()) {
    for (const auto& place : layout_.places) {
      columns_.push_back(place.name == "time" ? nullptr : &table.columns[place.name]);
    }
  }

  /// A long column that grows is copied into fresh pages each time, which costs more than its
  /// share.
  void reserve(std::size_t rows) {
    table_.lines.reserve(rows);
    for (std::vector<double>* column : columns_) {
      column == nullptr ? table_.times.reserve(rows) : column->reserve(rows);
    }
  }

  /// Adds the line's row to the table, if it has one. Returns what is wrong with it, if anything.
  std::string read(std::string_view line, int number) {
    if (is_comment(line)) return "";
    split_cells(line, layout_.delimiter, cells_);
    if (std::all_of(cells_.begin(), cells_.end(), [](auto cell) { return cell.empty(); }))
      return "";
    while (cells_.size() > layout_.cells && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() != layout_.cells) {
      return fmt::format("found {} in '{:.120}'; expected {}", counted(cells_.size(), "cell"),
                         trimmed(line), layout_.cells);
    }
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const auto& place = layout_.places[i];
      if (!read_cell(i)) {
        return fmt::format("column '{}': found '{:.60}'; expected {}", place.name,
                           cells_[place.cell],
                           columns_[i] == nullptr
                               ? "a time in ISO 8601 or as a number, under 4e9 s; a heading such "
                                 "as 'time [ns]' gives another unit"
                               : "a finite number");
      }
    }
    note_decimal_marks(number);
    table_.lines.push_back(number);
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (columns_[i] == nullptr) {
        table_.times.push_back(time_);
      } else {
        columns_[i]->push_back(values_[i]);
      }
    }
    return "";
  }

  /// Whether the last row that was added has any reading.
  bool has_values() const {
    bool has_columns = false;
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (columns_[i] == nullptr) continue;
      if (!std::isnan(values_[i]) || (keeps_failures_ && !cells_[layout_.places[i].cell].empty()))
        return true;
      has_columns = true;
    }
    return !has_columns;
  }

 private:
  bool read_cell(std::size_t i) {
    const std::string_view cell = cells_[layout_.places[i].cell];
    if (read_plain_cell(i, cell)) return true;
    text_ = cell;
    constexpr std::string_view minus_sign = "−";
    if (text_.starts_with(minus_sign)) text_.replace(0, minus_sign.size(), "-");
    std::replace(text_.begin(), text_.end(), ',', '.');
    return read_plain_cell(i, text_);
  }

  bool read_plain_cell(std::size_t i, std::string_view cell) {
    if (columns_[i] == nullptr) {
      auto time = parse_time(cell, layout_.time_exponent);
      if (!time) time = parse_iso_time(cell);
      time_ = time.value_or(0);
      return time.has_value();
    }
    const auto number =
        cell.empty() ? std::numeric_limits<double>::quiet_NaN() : parse_number(cell);
    values_[i] = number.value_or(0) * layout_.places[i].factor;
    if (keeps_failures_ && std::isinf(values_[i])) values_[i] = NAN;
    return number.has_value() && !std::isinf(values_[i]);
  }

  /// With both marks in one file, one of them groups thousands, and 1,234 could be either.
  void note_decimal_marks(int line) {
    for (const auto& place : layout_.places) {
      const std::string_view cell = cells_[place.cell];
      if (cell.find(':') != std::string_view::npos) continue;  // ISO 8601 takes either mark.
      if (with_point_.empty() && cell.find('.') != std::string_view::npos) with_point_ = cell;
      if (with_comma_.empty() && cell.find(',') != std::string_view::npos) with_comma_ = cell;
    }
    if (with_point_.empty() || with_comma_.empty()) return;
    refuse("{}:{}: found both '{}' and '{}'; expected one decimal mark, and none between thousands",
           table_.file, line, with_point_, with_comma_);
  }

  TableLayout layout_;
  bool keeps_failures_;
  Table& table_;
  std::vector<std::vector<double>*> columns_;  ///< Null for the time
  std::vector<std::string_view> cells_;
  std::vector<double> values_;
  Nanoseconds time_ = 0;
  std::string text_;
  std::string_view with_point_;
  std::string_view with_comma_;
};

}  // namespace

void Table::drop_incomplete(const std::vector<std::string>& names, Warnings& warnings) {
  std::vector<bool> incomplete(rows());
  for (const std::string& name : names) {
    const std::vector<double>& column = columns.at(name);
    for (std::size_t row = 0; row < rows(); ++row) {
      if (std::isnan(column[row])) incomplete[row] = true;
    }
  }
  const auto first = std::find(incomplete.begin(), incomplete.end(), true);
  if (first == incomplete.end()) return;
  std::vector<std::size_t> whole;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (!incomplete[row]) whole.push_back(row);
  }
  warnings.add("{}:{}: left out {} with an empty or NaN cell, of which this is the first", file,
               lines[first - incomplete.begin()], counted(rows() - whole.size(), "row"));
  keep_rows(*this, whole);
}

Table read_table(const std::filesystem::path& path, const TableFormat& format, Warnings& warnings) {
  return table_of_text(read_text_file(path), path.string(), format, warnings);
}

Table table_of_text(std::string_view text, const std::string& file, const TableFormat& format,
                    Warnings& warnings) {
  const std::vector<std::string_view> lines = split_lines(text);
  Table table{file};
  const TableLayout layout = find_layout(lines, format, file, warnings);
  RowReader reader(layout, format.keeps_failures, table);
  // Each cell takes a byte at least, so empty lines reserve little.
  reader.reserve(std::min(lines.size(), text.size() / std::max<std::size_t>(layout.cells, 1)));
  const bool ids_are_places =
      !table.has("id") && std::any_of(format.columns.begin(), format.columns.end(),
                                      [](const Column& column) { return column.name == "id"; });

  // A row with nothing but a time is a missing reading between whole rows, and junk after the last.
  std::size_t whole_rows = 0;
  std::size_t broken = 0;  // Since the last whole row
  std::size_t last_odd_line = 0;
  std::string first_problem;
  for (std::size_t line = layout.first_line; line < lines.size(); ++line) {
    const std::size_t rows_before = table.rows();
    const std::string problem = reader.read(lines[line], static_cast<int>(line + 1));
    if (!problem.empty() && broken++ == 0)
      first_problem = fmt::format("{}:{}: {}", file, line + 1, problem);
    if (whole_rows == 0 && ids_are_places && problem.starts_with("column") &&
        lines[line].find_first_of("0123456789") != std::string_view::npos)
      refuse("{}:{}: {}. Without this row, the others would get wrong ids", file, line + 1,
             problem);
    if (problem.empty() && table.rows() == rows_before) continue;
    if (!problem.empty() || !reader.has_values()) {
      last_odd_line = line + 1;
      continue;
    }
    if (broken > 0 && whole_rows > 0) throw InputError(first_problem);
    if (broken > 0)
      warnings.add("{}. Skipped {} before the first whole one", first_problem,
                   counted(broken, "row"));
    broken = 0;
    whole_rows = table.rows();
  }
  if (broken > 0 && whole_rows == 0) throw InputError(first_problem);
  if (const std::size_t bare = table.rows() - whole_rows; whole_rows > 0 && broken + bare > 0) {
    if (bare > 0) {
      const int line = table.lines[whole_rows];
      first_problem =
          fmt::format("{}:{}: found no reading in '{:.120}'", file, line, trimmed(lines[line - 1]));
      std::vector<std::size_t> kept(whole_rows);
      std::iota(kept.begin(), kept.end(), 0);
      keep_rows(table, kept);
    }
    warnings.add("{}. Skipped {} after the last whole one, up to line {}", first_problem,
                 counted(broken + bare, "row"), last_odd_line);
  }
  sort_by_time(table, warnings);
  return table;
}

}  // namespace kfleet
