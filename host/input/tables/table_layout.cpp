#include "host/input/tables/table_layout.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/input/tables/clock.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

using Lines = std::vector<std::string_view>;

bool names(const Heading& heading, const Column& column) {
  if (!column.headings.empty())
    return std::find(column.headings.begin(), column.headings.end(), heading.name) !=
           column.headings.end();
  return heading.name == lower_case(column.name) ||
         (column.name == "time" && (heading.name == "t" || heading.name == "timestamp"));
}

/// From 0. Empty if it is not there.
std::vector<std::size_t> cells_of(const std::vector<Heading>& headings, const Column& column) {
  std::vector<std::size_t> cells;
  for (std::size_t cell = 0; cell < headings.size(); ++cell) {
    if (column.number == 0 ? names(headings[cell], column) : column.number == cell + 1)
      cells.push_back(cell);
  }
  for (const std::string& other : column.other_headings) {
    const auto found = std::ranges::find(headings, other, &Heading::name);
    if (cells.empty() && found != headings.end()) cells.push_back(found - headings.begin());
  }
  return cells;
}

bool is_named(const std::vector<Heading>& headings, const Column& column) {
  return column.number == 0 && !cells_of(headings, column).empty();
}

/// With those of its filters.
std::vector<const Column*> all_columns_of(const TableFormat& format) {
  std::vector<const Column*> all;
  all.reserve(format.columns.size());
  for (const Column& column : format.columns) all.push_back(&column);
  for (const RowFilter& filter : format.where) all.push_back(&filter.column);
  return all;
}

bool looks_numeric(std::string_view cell) {
  return cell.find_first_not_of("0123456789+-.,eE") == std::string_view::npos;
}

/// A heading may be in any letter case, and its unit with it.
double factor_in_any_case(const std::string& unit, const std::string& si_unit) {
  if (unit.empty() || unit == "-") return 1;
  try {
    return factor_of_column(unit, si_unit);
  } catch (const InputError&) {
    if (lower_case(unit) == unit) throw;
    return factor_of_column(lower_case(unit), si_unit);
  }
}

/// A latitude or longitude gets the unit "deg", whichever angle it was in.
double factor_of(std::string& unit, const Column& column) {
  if (!column.may_be_angle || !is_unit_of(lower_case(unit), "rad"))
    return factor_in_any_case(unit, column.unit);
  const double factor = factor_in_any_case(unit, "rad") / conversion_factor("deg", "rad");
  unit = "deg";
  return factor;
}

bool is_same_unit(const std::string& headed, const Column& column) {
  return headed == column.found_unit ||
         (is_unit_of(headed, column.unit) && is_unit_of(column.found_unit, column.unit) &&
          factor_of_column(headed, column.unit) ==
              factor_of_column(column.found_unit, column.unit));
}

int exponent_of_time(const Column& column, const std::string& unit, const TableFormat& format) {
  const bool is_rest = column.name == rest_of_time;
  if (format.counts_weeks) return is_rest ? 9 : 0;
  if (format.rate > 0) return counter_exponent;
  if (unit.empty()) return is_rest ? 0 : format.time_exponent;
  const double exponent = std::log10(factor_in_any_case(unit, "s"));
  if (std::abs(exponent - std::round(exponent)) > 1e-9 || exponent > 0.5 || exponent < -9.5)
    refuse("expected s, ms, us or ns; for a count of other ticks, give their `rate`");
  return 9 + static_cast<int>(std::lround(exponent));
}

void place_column(const Column& column, Heading found, std::size_t cell, const TableFormat& format,
                  TableLayout& layout) {
  if (!column.found_unit.empty()) found.unit = column.found_unit;
  if (column.name == "time" || column.name == rest_of_time) {
    (column.name == "time" ? layout.time : layout.rest_of_time) =
        TableLayout::Time{cell, found, exponent_of_time(column, found.unit, format)};
    return;
  }
  const double factor = factor_of(found.unit, column);
  layout.places.push_back({column.name, cell, found, column.sign * factor, column.is_range});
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
  const std::vector<const Column*> columns = all_columns_of(format);
  const auto consider = [&](Header header) {
    std::ptrdiff_t named = 0;
    for (const Column* column : columns) {
      if (column->number > header.headings.size() && named > 0) --named;
      named += is_named(header.headings, *column) ? 2 : 0;
    }
    const std::ptrdiff_t epoch =
        2 * named - (is_comment(lines[header.line]) ? 2 : 0) - (header.rows == 2 ? 1 : 0);
    if (epoch <= best_score) return;
    best = std::move(header);
    best_score = epoch;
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
  line.remove_prefix(std::min(line.find_first_not_of("#% "), line.size()));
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
      if (cells_of(with_units, column) != std::vector{cell} || unit.empty() || unit == "-" ||
          column.unit.empty())
        continue;
      if (parse_number(unit)) return;
      with_units[cell].unit = unit;
      try {
        std::string tried(unit);
        factor_of(tried, column);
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

TableLayout layout_from(Header header, const TableFormat& format, const std::string& file,
                        Warnings& warnings) {
  while (header.headings.size() > 1 && header.headings.back().name.empty())
    header.headings.pop_back();
  TableLayout layout = layout_of_headings(header.headings, format,
                                          fmt::format("{}:{}", file, header.line + 1), warnings);
  layout.delimiter = header.delimiter;
  layout.first_line = header.line + header.rows;
  return layout;
}

TableLayout layout_by_header(const Lines& lines, const TableFormat& format, const std::string& file,
                             Warnings& warnings) {
  Header header = find_header(lines, format);
  const auto heading_of = [](const Column& column) {
    return column.headings.empty() ? column.name : column.headings[0];
  };
  std::vector<std::string> required;
  for (const Column* column : all_columns_of(format)) {
    if (column->required && column->number == 0) required.push_back(heading_of(*column));
  }
  if (header.headings.empty()) {
    refuse(
        "{}: found no header; expected one with the columns {}, or the study's `columns` to map "
        "them",
        file, fmt::join(required, ", "));
  }
  if (const Column* const column = lacking_column(header.headings, format);
      column != nullptr && column->number == 0)
    refuse("{}:{}: the header '{:.120}' lacks the column '{}'; expected {}{}", file,
           header.line + 1, lines[header.line], heading_of(*column), fmt::join(required, ", "),
           column->name == "time" ? ". Rows without a time take a `rate`" : "");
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
  TableLayout layout{.delimiter = ' ', .cells = format.columns.size()};
  for (std::size_t cell = 0; cell < layout.cells; ++cell)
    place_column(format.columns[cell], {}, cell, format, layout);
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
  for (const Column* column : all_columns_of(format)) last = std::max(last, column->number);
  std::vector<std::string_view> cells;
  for (const char delimiter : delimiters) {
    std::map<std::size_t, int> rows_by_cells;
    std::optional<std::size_t> first;
    for (std::size_t line = 0; line < lines.size(); ++line) {
      split_cells(lines[line], delimiter, cells);
      if (is_comment(lines[line]) || cells.size() < last || !may_pass(cells, format) ||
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
    std::size_t above = *first;
    while (above > 0 && !is_wordy(split_headings(lines[above - 1], delimiter))) --above;
    Header header{above == 0 ? std::vector<Heading>() : split_headings(lines[above - 1], delimiter),
                  delimiter, *first, 0};
    if (header.headings.size() != count) header.headings.assign(count, {});
    for (Heading& heading : header.headings) {
      if (heading.name.empty()) heading.name = "?";
    }
    TableFormat numbered = format;
    std::erase_if(numbered.columns, [](const Column& column) { return column.number == 0; });
    return layout_from(header, numbered, file, warnings);
  }
  refuse("{}: found no row of numbers with {}{}", file, counted(last, "cell"),
         format.where.empty() ? "" : " that `where` passes");
}

}  // namespace

bool is_wordy(const std::vector<Heading>& row) {
  return std::none_of(row.begin(), row.end(), [](const Heading& cell) {
    return cell.name.find_first_of("0123456789") == 0 ||
           (cell.name.size() > 1 &&
            cell.name.find_first_not_of("0123456789_+.,e") == std::string::npos);
  });
}

bool may_pass(const std::vector<std::string_view>& cells, const TableFormat& format) {
  return std::ranges::all_of(format.where, [&](const RowFilter& filter) {
    const std::size_t number = filter.column.number;
    if (number > 0) return number <= cells.size() && filter.passes(cells[number - 1]);
    return std::ranges::any_of(cells, [&](std::string_view cell) { return filter.passes(cell); });
  });
}

const Column* lacking_column(const std::vector<Heading>& headings, const TableFormat& format) {
  const bool has_a_reading = std::ranges::any_of(format.columns, [&](const Column& column) {
    return column.name != "time" && !cells_of(headings, column).empty();
  });
  for (const Column* column : all_columns_of(format)) {
    if (column->required && !(column->may_be_stated && has_a_reading) &&
        cells_of(headings, *column).empty())
      return column;
  }
  return nullptr;
}

TableLayout layout_of_headings(const std::vector<Heading>& headings, const TableFormat& format,
                               const std::string& where, Warnings& warnings) {
  TableLayout layout{.cells = headings.size()};
  for (const Heading& heading : headings) layout.headings.push_back(heading.name);
  const std::vector<const Column*> columns = all_columns_of(format);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const Column& column = *columns[c];
    try {
      const std::vector<std::size_t> cells = cells_of(headings, column);
      if (column.number > layout.cells)
        refuse("the study gives it the number {}, of {}", column.number, layout.cells);
      if (cells.size() > 1) refuse("it is there twice");
      if (cells.empty()) continue;
      if (c >= format.columns.size()) {
        layout.tags.push_back(cells[0]);
        continue;
      }
      const std::string& unit = headings[cells[0]].unit;
      if (!unit.empty() && !column.found_unit.empty() && !is_same_unit(unit, column)) {
        warnings.add("{}: column '{}' is headed {}, and is read in {} as the study says", where,
                     column.name, unit, column.found_unit);
      }
      place_column(column, headings[cells[0]], cells[0], format, layout);
    } catch (const InputError& error) {
      refuse("{}: column '{}': {}", where, column.name, error.what());
    }
  }
  return layout;
}

TableLayout find_layout(const std::vector<std::string_view>& lines, const TableFormat& format,
                        const std::string& file, Warnings& warnings) {
  const std::vector<const Column*> columns = all_columns_of(format);
  if (std::ranges::any_of(format.columns, [](const Column& column) { return column.number > 0; }) &&
      std::ranges::all_of(
          columns, [](const Column* column) { return column->number > 0 || !column->required; }))
    return layout_by_numbers(lines, format, file, warnings);
  return format.positional ? layout_by_position(lines, format)
                           : layout_by_header(lines, format, file, warnings);
}

}  // namespace kfleet
