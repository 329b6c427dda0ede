#include "host/logs/table_layout.hpp"

#include <algorithm>

#include "host/logs/cells.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

constexpr std::size_t lines_searched = 200;

bool names(const Heading& heading, const Column& column) {
  return heading.name == column.name ||
         (column.name == "time" && (heading.name == "t" || heading.name == "timestamp"));
}

bool is_named(const std::vector<Heading>& headings, const Column& column) {
  return std::any_of(headings.begin(), headings.end(),
                     [&](const Heading& heading) { return names(heading, column); });
}

bool looks_numeric(std::string_view cell) {
  return cell.find_first_not_of("0123456789+-.,eE") == std::string_view::npos;
}

void place_column(const Column& column, const Heading& heading, std::size_t cell,
                  TableLayout& layout) {
  const double factor = heading.unit.empty() || heading.unit == "-"
                            ? 1
                            : conversion_factor(heading.unit, column.unit);
  if (column.name == "time" && !heading.unit.empty()) {
    const double exponent = std::log10(factor);
    if (std::abs(exponent - std::round(exponent)) > 1e-9) refuse("expected s, ms, us or ns");
    layout.time_exponent = 9 + static_cast<int>(std::lround(exponent));
  }
  layout.places.push_back({column.name, cell, factor});
}

TableLayout layout_from(const std::vector<Heading>& headings, const TableFormat& format,
                        TableLayout layout, const std::string& file) {
  layout.cells = headings.size();
  while (headings[layout.cells - 1].name.empty()) --layout.cells;
  for (const Column& column : format.columns) {
    const std::size_t placed = layout.places.size();
    for (std::size_t cell = 0; cell < headings.size(); ++cell) {
      if (!names(headings[cell], column)) continue;
      try {
        if (layout.places.size() > placed) refuse("it is there twice");
        place_column(column, headings[cell], cell, layout);
      } catch (const InputError& error) {
        refuse("{}:{}: column '{}': {}", file, layout.first_line, column.name, error.what());
      }
    }
  }
  return layout;
}

TableLayout layout_by_header(const std::vector<std::string_view>& lines, const TableFormat& format,
                             const std::string& file) {
  // The line that names the most columns. A comment may name them too, so it loses a tie.
  std::vector<Heading> best;
  std::ptrdiff_t best_score = 0;
  TableLayout layout{.time_exponent = format.time_exponent};
  for (std::size_t line = 0; line < std::min(lines.size(), lines_searched); ++line) {
    for (const char delimiter : delimiters) {
      const auto headings = split_headings(lines[line], delimiter);
      const auto named =
          std::count_if(format.columns.begin(), format.columns.end(),
                        [&](const Column& column) { return is_named(headings, column); });
      const std::ptrdiff_t score = 2 * named - (is_comment(lines[line]) ? 1 : 0);
      if (score <= best_score) continue;
      best = headings;
      best_score = score;
      layout.delimiter = delimiter;
      layout.first_line = line + 1;
    }
  }

  std::vector<std::string> required;
  for (const Column& column : format.columns) {
    if (column.required) required.push_back(column.name);
  }
  if (best.empty()) {
    refuse("{}: found no header; expected one with the columns {}", file,
           fmt::join(required, ", "));
  }
  for (const Column& column : format.columns) {
    if (!column.required || is_named(best, column)) continue;
    refuse("{}:{}: the header '{:.120}' lacks the column '{}'; expected {}", file,
           layout.first_line, lines[layout.first_line - 1], column.name, fmt::join(required, ", "));
  }
  return layout_from(best, format, layout, file);
}

/// For a file without a whole row, so that the error can name the cell that is wrong.
char likeliest_delimiter(std::string_view line) {
  const std::size_t first = line.find_first_of(";\t|");
  if (first != std::string_view::npos) return line[first];
  return line.find(',') == std::string_view::npos ? ' ' : ',';
}

TableLayout layout_by_position(const std::vector<std::string_view>& lines,
                               const TableFormat& format) {
  TableLayout layout{
      .delimiter = ' ', .cells = format.columns.size(), .time_exponent = format.time_exponent};
  for (std::size_t cell = 0; cell < layout.cells; ++cell) {
    layout.places.push_back({format.columns[cell].name, cell});
  }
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

}  // namespace

TableLayout find_layout(const std::vector<std::string_view>& lines, const TableFormat& format,
                        const std::string& file) {
  return format.positional ? layout_by_position(lines, format)
                           : layout_by_header(lines, format, file);
}

}  // namespace kfleet
