#include <cmath>
#include <fstream>

#include "host/front/api/kfleet/kfleet.hpp"
#include "host/input/tables/cells.hpp"
#include "host/output/report/report.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// A key may itself hold dots, as those of a sweep do.
const nlohmann::json* find_dotted(const nlohmann::json& json, std::string_view path) {
  if (!json.is_object()) return nullptr;
  for (const auto& item : json.items()) {
    if (path == item.key()) return &item.value();
    if (!path.starts_with(item.key() + ".")) continue;
    if (const auto* const found = find_dotted(item.value(), path.substr(item.key().size() + 1)))
      return found;
  }
  return nullptr;
}

/// Undoes TableText::text_cell().
std::string text_in(std::string_view cell) {
  std::string text;
  for (std::size_t i = cell.starts_with('\'') ? 1 : 0; i < cell.size(); i += cell[i] == '"' ? 2 : 1)
    text += cell[i];
  return text;
}

}  // namespace

Results::Results(const std::filesystem::path& folder)
    : folder_(std::make_shared<const std::filesystem::path>(folder)),
      summary_(read_summary(folder).dump()) {}

std::string Results::verdict() const { return nlohmann::json::parse(summary_).at("verdict"); }

double Results::number(const std::string& path) const {
  const auto summary = nlohmann::json::parse(summary_);
  const auto* const found = find_dotted(summary, path);
  if (found == nullptr || !(found->is_number() || found->is_null()))
    refuse("the summary has no number at {}", path);
  return found->is_null() ? NAN : found->get<double>();
}

std::vector<ResultColumn> Results::table(const std::string& name) const {
  const std::filesystem::path path = *folder_ / (name + ".csv");
  std::ifstream file(path, std::ios::binary);
  std::string line;
  if (!std::getline(file, line)) refuse("{}: these results have no such table", path.string());
  std::vector<std::string_view> cells;
  split_cells(line, ',', cells);
  std::vector<ResultColumn> columns(cells.size());
  for (std::size_t c = 0; c < cells.size(); ++c) columns[c].name = cells[c];
  for (std::size_t row = 0; std::getline(file, line); ++row) {
    split_cells(line, ',', cells);
    if (cells.size() != columns.size())
      refuse("{}:{}: found {}; expected {}", path.string(), row + 2, counted(cells.size(), "cell"),
             columns.size());
    for (std::size_t c = 0; c < cells.size(); ++c) {
      ResultColumn& column = columns[c];
      const auto number = cells[c].empty() ? NAN : parse_number(cells[c]);
      if (!number || !column.texts.empty()) {
        for (std::size_t before = column.texts.size(); before < row; ++before)
          column.texts.push_back(
              std::isnan(column.numbers[before]) ? "" : fmt::format("{}", column.numbers[before]));
        column.texts.push_back(text_in(cells[c]));
      }
      column.numbers.push_back(number.value_or(NAN));
    }
  }
  return columns;
}

std::vector<double> Results::column(const std::string& table_name, const std::string& name) const {
  std::vector<std::string> names;
  for (ResultColumn& each : table(table_name)) {
    if (each.name == name) return std::move(each.numbers);
    names.push_back(each.name);
  }
  refuse("{}.csv has no column '{}'; did you mean '{}'?", table_name, name,
         nearest_match(name, names));
}

}  // namespace kfleet
