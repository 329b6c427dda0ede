#include "host/output/report/envelope.hpp"

#include <cmath>

#include "host/input/tables/cells.hpp"
#include "host/output/report/thinned_table.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// The least and the greatest, as they came; NaN for none.
struct Extremes {
  double earlier = NAN;
  double later = NAN;

  void add(double value) {
    if (std::isnan(earlier)) earlier = later = value;
    if (value < std::min(earlier, later)) *this = {std::max(earlier, later), value};
    if (value > std::max(earlier, later)) *this = {std::min(earlier, later), value};
  }
};

struct RowSpan {
  std::vector<Extremes> columns;
  std::uint64_t rows = 0;

  void add(const RowSpan& next) {
    rows += next.rows;
    for (std::size_t c = 0; c < columns.size(); ++c) {
      columns[c].add(next.columns[c].earlier);
      columns[c].add(next.columns[c].later);
    }
  }
};

void join_pairs(std::vector<RowSpan>& spans) {
  std::vector<RowSpan> joined;
  for (std::size_t i = 0; i < spans.size(); ++i) {
    if (i % 2 == 0) joined.push_back(std::move(spans[i]));
    if (i % 2 == 1) joined.back().add(spans[i]);
  }
  spans = std::move(joined);
}

}  // namespace

nlohmann::ordered_json envelope_of(std::istream& file, std::size_t cells) {
  std::string line;
  if (!std::getline(file, line)) return nullptr;
  std::vector<std::string_view> parts;
  split_cells(line, ',', parts);
  const std::vector<std::string> names(parts.begin(), parts.end());
  const std::size_t most_rows =
      std::max<std::size_t>(4, cells / std::max<std::size_t>(1, names.size()));

  std::vector<RowSpan> spans;
  RowSpan row{std::vector<Extremes>(names.size()), 1};
  std::uint64_t rows = 0;
  for (std::uint64_t length = 1; std::getline(file, line); ++rows) {
    split_cells(line, ',', parts);
    parts.resize(names.size());
    for (std::size_t c = 0; c < names.size(); ++c)
      row.columns[c].earlier = row.columns[c].later = parse_number(parts[c]).value_or(NAN);
    for (; spans.size() * (length == 1 ? 1 : 2) > most_rows; length *= 2) join_pairs(spans);
    if (spans.empty() || spans.back().rows == length || file.peek() == EOF) {
      spans.push_back(row);
    } else {
      spans.back().add(row);
    }
  }

  nlohmann::ordered_json table = {
      {"rows", rows}, {"shown", 0}, {"columns", nlohmann::ordered_json::object()}};
  for (std::size_t c = 0; c < names.size(); ++c) {
    const int digits = names[c] == "time" ? 16 : 6;
    nlohmann::ordered_json column = nlohmann::ordered_json::array();
    for (const RowSpan& span : spans) {
      column.push_back(rounded(span.columns[c].earlier, digits));
      if (span.rows > 1) column.push_back(rounded(span.columns[c].later, digits));
    }
    table["shown"] = column.size();
    table["columns"][names[c]] = std::move(column);
  }
  return table;
}

}  // namespace kfleet
