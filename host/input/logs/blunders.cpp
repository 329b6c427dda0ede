#include "host/input/logs/blunders.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// By row, of those columns that the table has.
std::vector<double> lengths_of(const Table& table, const ColumnGroup& group) {
  std::vector<double> lengths(table.rows());
  for (const std::string& name : group.columns) {
    if (!table.has(name)) continue;
    const std::vector<double>& column = table.columns.at(name);
    for (std::size_t row = 0; row < lengths.size(); ++row)
      lengths[row] += column[row] * column[row];
  }
  for (double& length : lengths) length = std::sqrt(length);
  return lengths;
}

double quantile_of(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return NAN;
  const auto at =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

/// An angle that was not wrapped grows past a turn, but at a rate that a vehicle can have.
bool turns_calmly(const Table& table, const std::vector<double>& angles) {
  constexpr double brisk = 1.5;  // rad/s
  std::size_t from = 0;
  for (std::size_t row = 1; row < angles.size(); ++row) {
    const double seconds = to_seconds(table.times[row] - table.times[from]);
    if (seconds < 1) continue;
    if (std::abs(angles[row] - angles[from]) > brisk * seconds) return false;
    from = row;
  }
  return !(angles[0] > 2 * std::numbers::pi);
}

void warn_of_units(const Table& table, const ColumnGroup& group, Warnings& warnings) {
  const auto warn = [&](double size, const char* likely) {
    warnings.add(
        "{}: {} comes to {:.4g} {}. If it is in {}, say so in its heading, as [{}], or in the "
        "study's `units`",
        table.file, group.name, size, group.unit, likely, likely);
  };
  if (group.unit == "rad" && group.columns.size() == 1) {
    const std::vector<double> angles = lengths_of(table, group);
    const double largest = quantile_of(angles, 0.99);
    const double most =
        group.name == "steering" ? std::numbers::pi / 2 : 2 * std::numbers::pi + 0.5;
    if (largest > most && !(group.sense == Sense::heading && turns_calmly(table, angles)))
      warn(largest, "deg");
  } else if (group.unit == "rad/s") {
    const std::vector<double> rates = lengths_of(table, group);
    constexpr double seldom_sustained = 4;
    constexpr double seldom_reached = 20;
    if (const double largest = quantile_of(rates, 0.99);
        largest > seldom_reached || quantile_of(rates, 0.5) > seldom_sustained)
      warn(largest, "deg/s");
  } else if (group.unit == "m/s^2" && group.columns.size() == 3) {
    const double usual = quantile_of(lengths_of(table, group), 0.5);
    if (usual > 0.7 && usual < 1.3) warn(usual, "g");
    if (usual > 700 && usual < 1300) warn(usual, "mg");
  }
}

void warn_of_lengths(const Table& table, const ColumnGroup& group, Warnings& warnings) {
  const std::vector<double> lengths = lengths_of(table, group);
  const auto is_off = [](double length) { return std::abs(length - 1) > 0.01; };
  const auto first = std::find_if(lengths.begin(), lengths.end(), is_off);
  if (first == lengths.end()) return;
  warnings.add("{}:{}: found a quaternion of length {:.4g}; expected 1. Normalized {}", table.file,
               table.lines[first - lengths.begin()], *first,
               counted(std::count_if(first, lengths.end(), is_off), "row"));
}

}  // namespace

void warn_of_blunders(const Table& table, const std::vector<ColumnGroup>& groups,
                      Warnings& warnings) {
  for (const ColumnGroup& group : groups) {
    if (!table.has(group.columns[0])) continue;
    group.is_quaternion() ? warn_of_lengths(table, group, warnings)
                          : warn_of_units(table, group, warnings);
  }
}

void warn_of_gaps(const Table& table, double seconds, Warnings& warnings) {
  constexpr std::size_t most_named = 3;
  const auto length = [&](std::size_t row) { return table.times[row] - table.times[row - 1]; };
  std::vector<std::size_t> rows;
  for (std::size_t row = 1; row < table.rows(); ++row) {
    if (to_seconds(length(row)) > seconds * (1 + 1e-9)) rows.push_back(row);
  }
  if (rows.empty()) return;
  std::stable_sort(rows.begin(), rows.end(),
                   [&](std::size_t a, std::size_t b) { return length(a) > length(b); });
  std::vector<std::string> named;
  for (std::size_t i = 0; i < std::min(most_named, rows.size()); ++i) {
    named.push_back(fmt::format("{:.4g} s from {} (line {})", to_seconds(length(rows[i])),
                                format_time(table.times[rows[i] - 1]), table.lines[rows[i] - 1]));
  }
  warnings.add("{}: found {} of over {:.3g} s{}: {}", table.file, counted(rows.size(), "gap"),
               seconds, rows.size() > most_named ? ", the longest" : "", listed(named));
}

}  // namespace kfleet
