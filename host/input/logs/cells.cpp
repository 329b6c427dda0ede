#include "host/input/logs/cells.hpp"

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
  line.remove_prefix(std::min(line.find_first_not_of("# "), line.size()));
  std::vector<std::string_view> cells;
  split_cells(line, delimiter, cells);
  std::vector<Heading> headings;
  for (std::string_view cell : cells) {
    std::string unit;
    const std::size_t open = cell.find_first_of("[(");
    if (open != std::string_view::npos && (cell.ends_with(']') || cell.ends_with(')'))) {
      unit = trimmed(cell.substr(open + 1, cell.size() - open - 2));
      cell = trimmed(cell.substr(0, open));
      if (cell.empty() && delimiter == ' ' && !headings.empty()) {
        headings.back().unit = unit;
        continue;
      }
    }
    std::string name = lower_case(cell);
    std::replace_if(
        name.begin(), name.end(), [](char letter) { return letter == ' ' || letter == '-'; }, '_');
    headings.push_back({name, unit});
  }
  return headings;
}

}  // namespace kfleet
