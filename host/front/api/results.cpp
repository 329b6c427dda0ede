#include <cmath>

#include "host/front/api/options.hpp"
#include "host/input/tables/cells.hpp"
#include "host/output/report/report.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// A key may itself hold dots, as those of a sweep do.
const Json* find_dotted(const Json& json, std::string_view path) {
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
    : inside_(std::make_shared<Inside>(Inside{read_summary(folder), ResultFiles(folder)})) {}

const std::filesystem::path& Results::folder() const { return inside_->files.folder(); }

const std::string& Results::summary_json() const { return inside_->summary_text; }

std::string Results::verdict() const { return inside_->summary.value("verdict", ""); }

std::vector<std::string> Results::files() const { return inside_->files.names(); }

std::string Results::file(const std::string& name) const { return inside_->files.text(name); }

double Results::number(const std::string& path) const {
  const auto* const found = find_dotted(inside_->summary, path);
  if (found == nullptr || !(found->is_number() || found->is_null()))
    refuse("the summary has no number at {}", path);
  const double value = found->is_null() ? NAN : found->get<double>();
  return std::isfinite(value) ? value : NAN;  // As summary.json has it
}

std::vector<ResultColumn> Results::table(const std::string& name) const {
  const std::string path = inside_->files.place_of(name + ".csv");
  const auto opened = inside_->files.open(name + ".csv");
  std::istream& file = *opened;
  std::string line;
  if (!std::getline(file, line)) refuse("{}: these results have no such table", path);
  std::vector<std::string_view> cells;
  split_cells(line, ',', cells);
  std::vector<ResultColumn> columns(cells.size());
  for (std::size_t c = 0; c < cells.size(); ++c) columns[c].name = cells[c];
  for (std::size_t row = 0; std::getline(file, line); ++row) {
    split_cells(line, ',', cells);
    if (cells.size() != columns.size())
      refuse("{}:{}: found {}; expected {}", path, row + 2, counted(cells.size(), "cell"),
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
