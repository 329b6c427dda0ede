#include "host/input/logs/unusable_rows.hpp"

#include <algorithm>
#include <map>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// A value that a driver writes for no return: one that comes again and again, below all the rest.
/// A range beside a bearing is never negative, but for its noise near zero. Others may be signed.
void drop_missing_returns(const Source& source, const Sensor& sensor, Table& table,
                          Warnings& warnings) {
  const std::vector<double>& ranges = table.columns.at(sensor.columns[0]);
  const bool is_length =
      std::ranges::count(source.sensors, SensorQuantity::bearing, &Sensor::quantity) > 0;
  std::map<double, int> low;
  for (const double range : ranges) {
    if (range <= 0) ++low[range];
  }
  if (low.empty() || (!is_length && low.size() > 1)) return;
  const bool is_distance = is_length || sensor.quantity == SensorQuantity::range ||
                           sensor.quantity == SensorQuantity::distance;
  std::vector<bool> marked(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double range = ranges[row];
    if (!(range <= 0)) continue;
    const bool is_code = range == std::round(range) && (low[range] > 1 || range < 0);
    marked[row] =
        (is_code && (is_distance || (range < 0 && low[range] > 1))) || (is_length && range <= -1);
  }
  if (std::count(marked.begin(), marked.end(), false) == 0 && !is_length) return;
  table.drop_rows(
      marked, fmt::format("a {} of 0 or below 0, as a sensor writes for no return", sensor.name),
      warnings);
}

void drop_repeats(const std::vector<std::string>& names, Table& table, Warnings& warnings) {
  constexpr std::size_t least_readings = 4;
  std::vector<bool> repeats(table.rows(), true);
  for (const std::string& name : names) {
    const std::vector<double>& cells = table.columns.at(name);
    for (std::size_t row = 0; row < cells.size(); ++row) {
      if (row == 0 ||
          (cells[row] != cells[row - 1] && !(std::isnan(cells[row]) && std::isnan(cells[row - 1]))))
        repeats[row] = false;
    }
  }
  std::vector<std::size_t> lengths;  // For which each reading stands
  std::vector<double> steps;
  const std::vector<double>& first = table.columns.at(names[0]);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    repeats[row] ? ++lengths.back() : lengths.emplace_back(1);
    if (row > 0 && std::abs(first[row] - first[row - 1]) > 0)
      steps.push_back(std::abs(first[row] - first[row - 1]));
  }
  if (steps.size() < least_readings) return;
  std::ranges::sort(lengths);
  std::ranges::sort(steps);
  const std::size_t usual = lengths[lengths.size() / 2];
  const bool is_regular = lengths[lengths.size() / 8] + 1 + usual / 4 >= usual &&
                          lengths[lengths.size() * 3 / 4] <= usual + 1 + usual / 4;
  // A coarse sensor repeats itself too, but moves by its smallest step.
  const bool is_coarse =
      steps[steps.size() / 2] < 1.5 * steps[0] && (names.size() == 1 || !is_regular);
  if (usual < 2 || is_coarse || (!is_regular && names.size() == 1)) return;
  warnings.add(
      "{}:{}: its readings repeat, each for about {} rows, as when a logger writes the last one "
      "again. Used each once, and left out {}",
      table.file, table.lines[std::find(repeats.begin(), repeats.end(), true) - repeats.begin()],
      usual, counted(table.rows() - lengths.size(), "row"));
  table.drop_rows(repeats);
}

void warn_of_parts(const Table& table, const std::vector<bool>& partial, const std::string& column,
                   const char* outcome, Warnings& warnings) {
  const auto first = std::find(partial.begin(), partial.end(), true);
  if (first == partial.end()) return;
  warnings.add("{}:{}: found {} without some values, such as {}. {}", table.file,
               table.lines[first - partial.begin()],
               counted(std::count(first, partial.end(), true), "row"), column, outcome);
}

}  // namespace

void keep_partial_readings(const Source& source, Table& table, Warnings& warnings) {
  std::vector<bool> empty(table.rows(), true);
  std::vector<bool> partial(table.rows());
  std::vector<std::pair<std::size_t, std::string>> firsts;
  for (const Sensor& sensor : source.sensors) {
    std::vector<int> lacking(table.rows());
    for (const std::string& name : sensor.columns) {
      if (!table.has(name)) continue;
      const std::vector<double>& cells = table.columns.at(name);
      for (std::size_t row = 0; row < cells.size(); ++row)
        lacking[row] += std::isnan(cells[row]) ? 1 : 0;
      firsts.emplace_back(std::ranges::count_if(cells, [](double x) { return std::isnan(x); }),
                          name);
    }
    const int too_many = sensor.geometry == Geometry::rotation ? 1 : sensor.size;
    for (std::size_t row = 0; row < table.rows() && table.has(sensor.columns[0]); ++row) {
      if (lacking[row] < too_many) empty[row] = false;
      if (lacking[row] > 0) partial[row] = true;
    }
  }
  if (firsts.empty()) return;
  for (std::size_t row = 0; row < table.rows(); ++row) partial[row] = partial[row] && !empty[row];
  warn_of_parts(table, partial, std::ranges::max(firsts).second, "Used the rest of each", warnings);
  table.drop_rows(empty, "an empty, NaN or infinite cell", warnings);
}

void hold_missing_inputs(const std::vector<std::string>& columns, Table& table,
                         Warnings& warnings) {
  std::vector<bool> empty(table.rows(), true);
  for (const std::string& name : columns) {
    const std::vector<double>& cells = table.columns.at(name);
    for (std::size_t row = 0; row < cells.size(); ++row)
      empty[row] = empty[row] && std::isnan(cells[row]);
  }
  std::vector<bool> held(table.rows());
  std::string example;
  for (const std::string& name : columns) {
    std::vector<double>& cells = table.columns.at(name);
    double last = NAN;
    for (std::size_t row = 0; row < cells.size(); ++row) {
      if (empty[row]) continue;
      if (std::isnan(cells[row]) && !std::isnan(last)) {
        cells[row] = last;
        held[row] = true;
        example = name;
      }
      last = cells[row];
    }
  }
  warn_of_parts(table, held, example, "Those stay as they last were", warnings);
  table.drop_incomplete(columns, warnings);
}

void drop_false_readings(const Source& source, const std::vector<std::string>& columns,
                         Table& table, Warnings& warnings) {
  for (const Sensor& sensor : source.sensors) {
    if (sensor.unit == "m" && sensor.size == 1 && table.has(sensor.columns[0]))
      drop_missing_returns(source, sensor, table, warnings);
  }
  if (!source.sights_landmarks && source.use == SourceUse::measured && !columns.empty())
    drop_repeats(columns, table, warnings);
}

}  // namespace kfleet
