#include "host/input/logs/table_layout.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/input/logs/cells.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

using Lines = std::vector<std::string_view>;

constexpr std::size_t lines_searched = 200;

bool names(const Heading& heading, const Column& column) {
  if (!column.headings.empty())
    return std::find(column.headings.begin(), column.headings.end(), heading.name) !=
           column.headings.end();
  return heading.name == lower_case(column.name) ||
         (column.name == "time" && (heading.name == "t" || heading.name == "timestamp"));
}

bool is_named(const std::vector<Heading>& headings, const Column& column) {
  return column.number == 0 &&
         std::any_of(headings.begin(), headings.end(),
                     [&](const Heading& heading) { return names(heading, column); });
}

bool looks_numeric(std::string_view cell) {
  return cell.find_first_not_of("0123456789+-.,eE") == std::string_view::npos;
}

bool is_wordy(const std::vector<Heading>& row) {
  return std::none_of(row.begin(), row.end(), [](const Heading& cell) {
    return cell.name.find_first_of("0123456789") == 0 ||
           (cell.name.size() > 1 &&
            cell.name.find_first_not_of("0123456789_+.,e") == std::string::npos);
  });
}

/// A heading may be in any letter case, and its unit with it.
double factor_of(const std::string& unit, const Column& column) {
  if (unit.empty() || unit == "-") return 1;
  try {
    return conversion_factor(unit, column.unit);
  } catch (const InputError&) {
    if (lower_case(unit) == unit) throw;
    return conversion_factor(lower_case(unit), column.unit);
  }
}

void place_column(const Column& column, const std::string& headed_unit, std::size_t cell,
                  TableLayout& layout) {
  const std::string& unit = column.found_unit.empty() ? headed_unit : column.found_unit;
  const double factor = factor_of(unit, column);
  if (column.name == "time" && !unit.empty()) {
    const double exponent = std::log10(factor);
    if (std::abs(exponent - std::round(exponent)) > 1e-9 || exponent > 0.5 || exponent < -9.5)
      refuse("expected s, ms, us or ns");
    layout.time_exponent = 9 + static_cast<int>(std::lround(exponent));
  }
  layout.places.push_back({column.name, cell, column.sign * factor});
}

struct Header {
  std::vector<Heading> headings;
  char delimiter = ',';
  std::size_t line = 0;
  std::size_t rows = 1;
};

/// Two rows, of which the upper names groups of columns.
std::vector<Heading> joined(std::vector<Heading> upper, const std::vector<Heading>& lower) {
  Heading group;
  upper.resize(std::max(upper.size(), lower.size()));
  for (std::size_t cell = 0; cell < lower.size(); ++cell) {
    if (!upper[cell].name.empty()) group = upper[cell];
    if (lower[cell].name.empty()) continue;
    upper[cell] = {group.name.empty() ? lower[cell].name : group.name + "_" + lower[cell].name,
                   lower[cell].unit.empty() ? group.unit : lower[cell].unit};
  }
  return upper;
}

/// The line that names the most columns. A comment may name them too, so it loses a tie.
Header find_header(const Lines& lines, const TableFormat& format) {
  Header best;
  std::ptrdiff_t best_score = 0;
  const auto consider = [&](Header header) {
    const auto named =
        std::count_if(format.columns.begin(), format.columns.end(),
                      [&](const Column& column) { return is_named(header.headings, column); });
    const std::ptrdiff_t score =
        4 * named - (is_comment(lines[header.line]) ? 2 : 0) - (header.rows == 2 ? 1 : 0);
    if (score <= best_score) return;
    best = std::move(header);
    best_score = score;
  };
  for (std::size_t line = 0; line < std::min(lines.size(), lines_searched); ++line) {
    for (const char delimiter : delimiters) {
      const auto headings = split_headings(lines[line], delimiter);
      consider({headings, delimiter, line});
      if (delimiter == ' ' || headings.size() < 2 || line + 1 == lines.size() ||
          !is_wordy(headings))
        continue;
      if (const auto lower = split_headings(lines[line + 1], delimiter); is_wordy(lower))
        consider({joined(headings, lower), delimiter, line, 2});
    }
  }
  return best;
}

/// Many loggers put the units in a row of their own.
void take_row_of_units(const Lines& lines, const TableFormat& format, Header& header) {
  if (header.line + header.rows == lines.size()) return;
  std::string_view line = lines[header.line + header.rows];
  line.remove_prefix(std::min(line.find_first_not_of("# "), line.size()));
  std::vector<std::string_view> cells;
  split_cells(line, header.delimiter, cells);
  std::vector<Heading> with_units = header.headings;
  int units = 0;
  int others = 0;
  for (std::size_t cell = 0; cell < std::min(cells.size(), with_units.size()); ++cell) {
    std::string_view unit = cells[cell];
    if (unit.size() > 1 && unit.find_first_of("[(") == 0 &&
        unit.find_last_of("])") == unit.size() - 1)
      unit = unit.substr(1, unit.size() - 2);
    for (const Column& column : format.columns) {
      if (!names(with_units[cell], column) || unit.empty() || unit == "-" || column.unit.empty())
        continue;
      if (parse_number(unit)) return;
      with_units[cell].unit = unit;
      try {
        factor_of(with_units[cell].unit, column);
        ++units;
      } catch (const InputError&) {
        ++others;
      }
    }
  }
  if (units == 0 || (others > 0 && is_comment(lines[header.line + header.rows]))) return;
  header.headings = with_units;
  ++header.rows;
}

TableLayout layout_from(const Header& header, const TableFormat& format, const std::string& file,
                        Warnings& warnings) {
  const std::vector<Heading>& headings = header.headings;
  TableLayout layout{
      header.delimiter, headings.size(), header.line + header.rows, {}, format.time_exponent};
  while (headings[layout.cells - 1].name.empty()) --layout.cells;
  for (const Column& column : format.columns) {
    const std::size_t placed = layout.places.size();
    try {
      for (std::size_t cell = 0; cell < layout.cells; ++cell) {
        if (column.number == 0 ? !names(headings[cell], column) : column.number != cell + 1)
          continue;
        if (layout.places.size() > placed) refuse("it is there twice");
        const std::string& unit = headings[cell].unit;
        if (!unit.empty() && !column.found_unit.empty() && unit != column.found_unit) {
          warnings.add("{}:{}: column '{}' is headed {}, and is read in {} as the study says", file,
                       header.line + 1, column.name, unit, column.found_unit);
        }
        place_column(column, unit, cell, layout);
      }
      if (column.number > layout.cells)
        refuse("the study gives it the number {}, of {}", column.number, layout.cells);
    } catch (const InputError& error) {
      refuse("{}:{}: column '{}': {}", file, header.line + 1, column.name, error.what());
    }
  }
  return layout;
}

TableLayout layout_by_header(const Lines& lines, const TableFormat& format, const std::string& file,
                             Warnings& warnings) {
  Header header = find_header(lines, format);
  const auto heading_of = [](const Column& column) {
    return column.headings.empty() ? column.name : column.headings[0];
  };
  std::vector<std::string> required;
  for (const Column& column : format.columns) {
    if (column.required && column.number == 0) required.push_back(heading_of(column));
  }
  if (header.headings.empty()) {
    refuse(
        "{}: found no header; expected one with the columns {}, or the study's `columns` to map "
        "them",
        file, fmt::join(required, ", "));
  }
  for (const Column& column : format.columns) {
    if (!column.required || column.number > 0 || is_named(header.headings, column)) continue;
    refuse("{}:{}: the header '{:.120}' lacks the column '{}'; expected {}", file, header.line + 1,
           lines[header.line], heading_of(column), fmt::join(required, ", "));
  }
  take_row_of_units(lines, format, header);
  return layout_from(header, format, file, warnings);
}

/// For a file without a whole row, so that the error can name the cell that is wrong.
char likeliest_delimiter(std::string_view line) {
  const std::size_t first = line.find_first_of(";\t|");
  if (first != std::string_view::npos) return line[first];
  return line.find(',') == std::string_view::npos ? ' ' : ',';
}

TableLayout layout_by_position(const Lines& lines, const TableFormat& format) {
  TableLayout layout{
      .delimiter = ' ', .cells = format.columns.size(), .time_exponent = format.time_exponent};
  for (std::size_t cell = 0; cell < layout.cells; ++cell)
    place_column(format.columns[cell], "", cell, layout);
  std::size_t most_rows = 0;
  std::vector<std::string_view> cells;
  for (const char delimiter : {' ', '\t', ';', ',', '|'}) {
    std::size_t rows = 0;
    for (std::size_t line = 0; line < std::min(lines.size(), lines_searched); ++line) {
      split_cells(lines[line], delimiter, cells);
      while (cells.size() > layout.cells && cells.back().empty()) cells.pop_back();
      const auto whole = [](std::string_view cell) {
        return looks_numeric(cell) && !cell.ends_with(',');
      };
      if (cells.size() == layout.cells && std::all_of(cells.begin(), cells.end(), whole)) ++rows;
    }
    // Tabs win a tie with blanks, since only they can mark an empty cell.
    if (rows > most_rows || (rows == most_rows && rows > 0 && delimiter == '\t')) {
      most_rows = rows;
      layout.delimiter = delimiter;
    }
  }
  if (most_rows == 0 && !lines.empty()) layout.delimiter = likeliest_delimiter(lines.back());
  return layout;
}

/// The study gives each column's number. A row has as many cells as most of the first rows do.
TableLayout layout_by_numbers(const Lines& lines, const TableFormat& format,
                              const std::string& file, Warnings& warnings) {
  std::size_t last = 0;
  for (const Column& column : format.columns) last = std::max(last, column.number);
  std::vector<std::string_view> cells;
  for (const char delimiter : delimiters) {
    std::map<std::size_t, int> rows_by_cells;
    std::optional<std::size_t> first;
    for (std::size_t line = 0; line < std::min(lines.size(), lines_searched); ++line) {
      split_cells(lines[line], delimiter, cells);
      if (is_comment(lines[line]) || cells.size() < last ||
          is_wordy(split_headings(lines[line], delimiter)))
        continue;
      ++rows_by_cells[cells.size()];
      if (!first) first = line;
    }
    if (!first) continue;
    const std::size_t count =
        std::max_element(rows_by_cells.begin(), rows_by_cells.end(), [](auto& a, auto& b) {
          return a.second < b.second;
        })->first;
    Header header{
        *first == 0 ? std::vector<Heading>() : split_headings(lines[*first - 1], delimiter),
        delimiter, *first, 0};
    if (header.headings.size() != count) header.headings.assign(count, {});
    for (Heading& heading : header.headings) heading.name = "?";  // Only their units count.
    return layout_from(header, format, file, warnings);
  }
  refuse("{}: found no row of numbers with {}", file, counted(last, "cell"));
}

}  // namespace

TableLayout find_layout(const std::vector<std::string_view>& lines, const TableFormat& format,
                        const std::string& file, Warnings& warnings) {
  const auto& columns = format.columns;
  if (std::any_of(columns.begin(), columns.end(),
                  [](const Column& column) { return column.number > 0; }) &&
      std::all_of(columns.begin(), columns.end(),
                  [](const Column& column) { return column.number > 0 || !column.required; })) {
    return layout_by_numbers(lines, format, file, warnings);
  }
  return format.positional ? layout_by_position(lines, format)
                           : layout_by_header(lines, format, file, warnings);
}

}  // namespace kfleet
