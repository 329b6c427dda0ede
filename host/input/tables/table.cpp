#include "host/input/tables/table.hpp"

#include <algorithm>

#include "host/support/text.hpp"

namespace kfleet {

bool RowFilter::passes(std::string_view text) const {
  if (std::ranges::count(values, lower_case(text), lower_case) > 0) return true;
  const auto number = parse_number(text);
  return number && passes(*number);
}

bool RowFilter::passes(double number) const {
  return std::ranges::any_of(values, [&](const std::string& value) {
    return parse_number(value == "true" ? "1" : value == "false" ? "0" : value) == number;
  });
}

void Table::keep_rows(const std::vector<std::size_t>& rows) {
  const auto pick = [&](auto& column) {
    if (column.empty()) return;
    std::remove_reference_t<decltype(column)> picked;
    picked.reserve(rows.size());
    for (const std::size_t row : rows) picked.push_back(column[row]);
    column = std::move(picked);
  };
  pick(lines);
  pick(times);
  for (auto& [name, column] : columns) pick(column);
}

void Table::drop_rows(const std::vector<bool>& marked) {
  if (std::find(marked.begin(), marked.end(), true) == marked.end()) return;
  std::vector<std::size_t> others;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (!marked[row]) others.push_back(row);
  }
  keep_rows(others);
}

void Table::drop_rows(const std::vector<bool>& marked, std::string_view with, Warnings& warnings) {
  const auto first = std::find(marked.begin(), marked.end(), true);
  if (first == marked.end()) return;
  warnings.add("{}:{}: left out {} with {}, of which this is the first", file,
               lines[first - marked.begin()], counted(std::count(first, marked.end(), true), "row"),
               with);
  drop_rows(marked);
}

void Table::drop_incomplete(const std::vector<std::string>& names, Warnings& warnings) {
  std::vector<bool> incomplete(rows());
  for (const std::string& name : names) {
    const std::vector<double>& column = columns.at(name);
    for (std::size_t row = 0; row < rows(); ++row) {
      if (std::isnan(column[row])) incomplete[row] = true;
    }
  }
  drop_rows(incomplete, "an empty, NaN or infinite cell", warnings);
}

}  // namespace kfleet
