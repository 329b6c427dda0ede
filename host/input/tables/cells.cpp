#include "host/input/tables/cells.hpp"

#include <algorithm>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::string_view bare(std::string_view cell) {
  const auto is_plain = [](char letter) { return letter > '"' && letter <= 'z'; };
  if (cell.empty() || (is_plain(cell.front()) && is_plain(cell.back()))) return cell;
  constexpr std::string_view no_break_space = "\u00A0";
  cell = trimmed(cell);
  if (cell.size() >= 2 && cell.starts_with('"') && cell.ends_with('"')) {
    cell = trimmed(cell.substr(1, cell.size() - 2));
  }
  while (cell.starts_with(no_break_space)) cell.remove_prefix(no_break_space.size());
  while (cell.ends_with(no_break_space)) cell.remove_suffix(no_break_space.size());
  return cell;
}

/// Where the brackets open with which a heading ends, unless they hold an index, as in gyro[0].
std::size_t start_of_unit(std::string_view cell) {
  if (!cell.ends_with(']') && !cell.ends_with(')')) return std::string_view::npos;
  std::size_t open = cell.size();
  for (int depth = 0; open-- > 0;) {
    depth += cell[open] == ']' || cell[open] == ')' ? 1 : 0;
    depth -= cell[open] == '[' || cell[open] == '(' ? 1 : 0;
    if (depth == 0) break;
  }
  if (open == std::string_view::npos || open == 0 || cell[open - 1] == ' ') return open;
  const bool is_index =
      open + 2 < cell.size() && cell.find_first_not_of("0123456789", open + 1) == cell.size() - 1;
  return is_index ? std::string_view::npos : open;
}

}  // namespace

void split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells) {
  cells.clear();
  const bool blanks = delimiter == ' ';
  if (!blanks && line.find('"') == std::string_view::npos) {
    for (std::size_t end = 0; (end = line.find(delimiter)) != std::string_view::npos;
         line.remove_prefix(end + 1))
      cells.push_back(bare(line.substr(0, end)));
    cells.push_back(bare(line));
    return;
  }
  bool quoted = false;
  int brackets = 0;  // A unit may hold a blank, as in [m s^-2].
  std::size_t start = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size()) {
      const char letter = line[i];
      if (letter == '"') quoted = !quoted;
      if (letter == '[' || letter == '(') ++brackets;
      if (letter == ']' || letter == ')') --brackets;
      const bool parts =
          blanks ? (letter == ' ' || letter == '\t') && brackets <= 0 : letter == delimiter;
      if (quoted || !parts) continue;
    }
    if (!blanks || i > start) cells.push_back(bare(line.substr(start, i - start)));
    start = i + 1;
  }
}

std::vector<Heading> split_headings(std::string_view line, char delimiter) {
  line.remove_prefix(std::min(line.find_first_not_of("#% "), line.size()));
  std::vector<std::string_view> cells;
  split_cells(line, delimiter, cells);
  std::vector<Heading> headings;
  for (std::string_view cell : cells) {
    std::string unit;
    if (const std::size_t open = start_of_unit(cell); open != std::string_view::npos) {
      unit = trimmed(cell.substr(open + 1, cell.size() - open - 2));
      cell = trimmed(cell.substr(0, open));
      if (cell.empty() && delimiter == ' ' && !headings.empty()) {
        headings.back().unit = unit;
        continue;
      }
    }
    headings.push_back({heading_name(cell), unit});
  }
  return headings;
}

std::string heading_name(std::string_view text) {
  std::string name = lower_case(text);
  std::replace_if(
      name.begin(), name.end(), [](char letter) { return letter == ' ' || letter == '-'; }, '_');
  return name;
}

}  // namespace kfleet
