#include "host/input/survey/text_topic.hpp"

#include <algorithm>

#include "host/input/bytes/line_reader.hpp"
#include "host/input/tables/table_layout.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

Cell cell_of_text(std::string_view text) {
  std::string with_point(text);
  std::ranges::replace(with_point, ',', '.');
  if (const auto number = parse_number(with_point)) return {*number, std::nullopt, text};
  if (const auto time = parse_iso_time(text)) return {to_seconds(*time), time, text};
  return {NAN, std::nullopt, text};
}

struct TextShape {
  char delimiter = ',';
  std::size_t cells = 0;
  std::size_t first_line = 0;
  std::size_t numbers = 0;  ///< In the lines that have so many cells
};

/// The delimiter and the number of cells that give the most numbers.
TextShape shape_of_text(const std::vector<std::string>& lines) {
  TextShape best;
  std::vector<std::string_view> cells;
  for (const char delimiter : delimiters) {
    std::map<std::size_t, TextShape> by_cells;
    for (std::size_t line = 0; line < lines.size(); ++line) {
      split_cells(lines[line], delimiter, cells);
      const auto numbers = std::ranges::count_if(cells, [](std::string_view cell) {
        return !cell.ends_with(',') && !std::isnan(cell_of_text(cell).number);
      });
      if (numbers == 0 || is_comment(lines[line])) continue;
      by_cells.try_emplace(cells.size(), TextShape{delimiter, cells.size(), line})
          .first->second.numbers += numbers;
    }
    for (const auto& [count, shape] : by_cells) {
      // Decimal commas look like twice as many cells.
      const std::size_t to_beat =
          delimiter == ',' && best.cells > 1 ? 2 * best.numbers : best.numbers;
      if (shape.numbers > to_beat) best = shape;
    }
  }
  return best;
}

std::vector<TopicField> fields_of_text(const std::vector<std::string>& lines,
                                       const TextShape& shape) {
  std::vector<TopicField> fields;
  fields.reserve(shape.cells);
  for (std::size_t cell = 0; cell < shape.cells; ++cell)
    fields.push_back({std::to_string(cell + 1)});
  for (std::size_t line = shape.first_line; line-- > 0;) {
    const std::vector<Heading> headings = split_headings(lines[line], shape.delimiter);
    if (headings.size() != shape.cells || !is_wordy(headings)) continue;
    for (std::size_t cell = 0; cell < shape.cells; ++cell) {
      if (!headings[cell].name.empty()) fields[cell] = {headings[cell].name, headings[cell].unit};
    }
    // The line above may be the names, and this one their units.
    if (line == 0 || is_comment(lines[line - 1])) break;
  }
  return fields;
}

}  // namespace

void visit_text(InputFile& file, TopicVisitor& visitor) {
  LineReader lines(file.bytes(), file.name());
  std::vector<std::string> first;
  for (std::optional<std::string_view> line;
       first.size() < lines_searched && (line = lines.next());)
    first.emplace_back(*line);
  const TextShape shape = shape_of_text(first);
  if (shape.numbers == 0)
    refuse(
        "{}: found no rows of numbers; expected a table, or a recording in a format that "
        "docs/formats.md lists",
        file.name());
  const Topic topic{std::filesystem::path(file.name()).filename(), "",
                    fields_of_text(first, shape)};
  const RowTaker taker = visitor.wants(topic.name, "") ? visitor.begin(topic) : RowTaker();
  if (!taker.add) return;
  std::vector<std::string_view> texts;
  std::vector<Cell> row(shape.cells);
  const auto take = [&](std::string_view line) {
    split_cells(line, shape.delimiter, texts);
    if (is_comment(line) || std::ranges::all_of(texts, &std::string_view::empty)) return;
    texts.resize(shape.cells);
    std::ranges::transform(texts, row.begin(), cell_of_text);
    taker.add(row, false);
  };
  for (const std::string& line : std::span(first).subspan(shape.first_line)) take(line);
  while (const auto line = lines.next()) take(*line);
}

}  // namespace kfleet
