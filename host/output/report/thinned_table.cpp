#include "host/output/report/thinned_table.hpp"

#include <charconv>
#include <cmath>

#include "host/input/tables/cells.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

std::uint64_t scrambled(std::uint64_t row) {
  row = (row ^ (row >> 15U)) * 0x9E3779B97F4A7C15U;
  return ((row ^ (row >> 32U)) * 0x9E3779B97F4A7C15U) >> 32U;
}

nlohmann::ordered_json cell_json(std::string_view cell, int digits) {
  constexpr std::size_t longest_text = 40;
  if (cell.empty()) return nullptr;
  if (const auto number = parse_number(cell)) return rounded(*number, digits);
  return cell.substr(cell.starts_with('\'') ? 1 : 0, longest_text);
}

struct Sample {
  std::vector<std::string> lines;
  std::uint64_t rows;
};

/// A sample of the rest of the file, all of which it reads.
Sample sample_of(std::istream& file, std::size_t most_rows, Thinning thinning,
                 const std::vector<std::string>& names) {
  struct Row {
    std::uint64_t mark;  ///< It is kept while the stride divides this.
    std::string line;
  };
  const std::size_t weight = std::find(names.begin(), names.end(), "weight") - names.begin();
  std::vector<Row> kept;
  std::vector<std::string_view> parts;
  std::string line;
  std::uint64_t rows = 0;
  std::uint64_t stride = 1;
  for (; (thinning != Thinning::first || rows < most_rows) && std::getline(file, line); ++rows) {
    std::uint64_t mark = thinning == Thinning::at_random ? scrambled(rows) : rows;
    if (weight < names.size()) {
      split_cells(line, ',', parts);
      if (weight < parts.size() && parse_number(parts[weight]) > 2 / static_cast<double>(most_rows))
        mark = 0;
    }
    if (mark % stride != 0 && file.peek() != EOF) continue;
    if (kept.size() >= most_rows && stride < rows) {
      stride *= 2;
      std::erase_if(kept, [&](const Row& row) { return row.mark % stride != 0; });
    }
    kept.push_back({mark, line});
  }
  Sample sample{{}, rows};
  for (Row& row : kept) sample.lines.push_back(std::move(row.line));
  return sample;
}

/// One from anywhere in each of so many equal stretches of the file.
std::vector<std::string> rows_spread_over(std::istream& file, std::size_t count) {
  std::vector<std::string> lines;
  const auto bytes = static_cast<std::uint64_t>(file.seekg(0, std::ios::end).tellg());
  const std::uint64_t stretch = std::max<std::uint64_t>(1, bytes / count);
  for (std::size_t i = 0; i < count; ++i) {
    std::string line;
    file.seekg(static_cast<std::streamoff>(i * stretch + scrambled(i) % stretch));
    if (!std::getline(std::getline(file, line), line)) break;
    if (lines.empty() || line != lines.back()) lines.push_back(std::move(line));
  }
  return lines;
}

}  // namespace

double rounded(double value, int digits) {
  char text[32];
  const auto written =
      std::to_chars(text, std::end(text), value, std::chars_format::scientific, digits - 1);
  std::from_chars(text, written.ptr, value);
  return value;
}

nlohmann::ordered_json thinned_table(std::istream& file, std::size_t cells, Thinning thinning,
                                     const std::function<bool(const std::string&)>& wanted,
                                     std::uint64_t known_rows) {
  std::string line;
  if (!std::getline(file, line)) return nullptr;
  std::vector<std::string_view> parts;
  split_cells(line, ',', parts);
  const std::vector<std::string> names(parts.begin(), parts.end());
  std::vector<std::size_t> shown;
  for (std::size_t c = 0; c < names.size(); ++c) {
    if (!wanted || wanted(names[c])) shown.push_back(c);
  }
  const std::size_t most_rows =
      std::max<std::size_t>(2, cells / std::max<std::size_t>(1, shown.size()));

  const Sample sample = thinning == Thinning::at_random && known_rows > 2 * most_rows
                            ? Sample{rows_spread_over(file, most_rows), known_rows}
                            : sample_of(file, most_rows, thinning, names);

  std::vector<nlohmann::ordered_json> columns(names.size(), nlohmann::ordered_json::array());
  for (const std::string& row : sample.lines) {
    split_cells(row, ',', parts);
    parts.resize(names.size());
    for (const std::size_t c : shown)
      columns[c].push_back(cell_json(parts[c], names[c] == "time"     ? 16
                                               : names[c].size() == 1 ? 10
                                                                      : 6));
  }
  nlohmann::ordered_json table = {{"rows", sample.rows},
                                  {"shown", sample.lines.size()},
                                  {"columns", nlohmann::ordered_json::object()}};
  for (const std::size_t c : shown) table["columns"][names[c]] = std::move(columns[c]);
  return table;
}

}  // namespace kfleet
