#include "host/input/logs/plausibility.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/input/logs/column_map.hpp"
#include "host/input/tables/clock.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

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

void warn_of_unit(const Stream& stream, double size, const std::string& likely,
                  Warnings& warnings) {
  warnings.add(
      R"({}: {} comes to {:.4g} {}. If it is in {}, say so in its heading, as [{}], or with {} = "{}")",
      stream.table.file, stream.group.name, size, stream.group.unit, likely, likely,
      stream.units_key(), likely);
}

bool is_near(double value, double expected, double share) {
  return std::abs(value / expected - 1) < share;
}

void warn_of_force(const Stream& stream, Warnings& warnings) {
  constexpr double standard_gravity = 9.80665;
  const double length = stream.usual_length();
  const bool has_gravity = is_near(stream.length_at_rest, standard_gravity, 0.9);
  if (!has_gravity) {
    if (is_near(length, 1000, 0.3)) warn_of_unit(stream, length, "mg", warnings);
    return;
  }
  const double gravities = length / stream.length_at_rest;
  if (!(gravities < 0.4 || gravities > 3)) return;
  const std::string opening =
      fmt::format("{}: {} comes to {:.4g} m/s^2", stream.table.file, stream.group.name, length);
  const double period = to_seconds(median_period(stream.table.times));
  const double in_g = gravities * standard_gravity;
  const double counts = std::exp2(std::round(std::log2(in_g)));
  if (is_near(gravities, period, 0.12)) {
    warnings.add(
        "{}, which is gravity times the {:.3g} s between rows. If its columns are increments, set "
        "{}.increments = true{}",
        opening, period, stream.keys,
        is_near(in_g, 1, 0.12) ? fmt::format(R"(; if it is in g, {} = "g")", stream.units_key())
                               : "");
  } else if (is_near(in_g, 1, 0.12)) {
    warn_of_unit(stream, length, "g", warnings);
  } else if (gravities < 1) {
    warnings.add(
        "{}, where the model expects gravity's {:.3g}. If the driver has taken gravity out, record "
        "the raw "
        "accelerometer; if it is in g, set {} = \"g\"",
        opening, stream.length_at_rest, stream.units_key());
  } else if (is_near(gravities, 1 / 0.3048, 0.08) || is_near(gravities, 100, 0.008)) {
    warn_of_unit(stream, length, gravities < 10 ? "ft/s^2" : "cm/s^2", warnings);
  } else if (is_near(in_g, 1000, 0.012)) {
    warn_of_unit(stream, length, "mg", warnings);
  } else if (gravities > 5) {
    warnings.add(
        R"({}, where gravity is {:.3g}. If it is in counts, give the unit of one, as {} = "g/{:.0f}"{})",
        opening, stream.length_at_rest, stream.units_key(),
        is_near(in_g, counts, 0.08) ? counts : in_g,
        is_near(in_g, 1000, 0.1) ? R"(; or it is in "mg")" : "");
  }
}

void warn_of_field(const Stream& stream, Warnings& warnings) {
  const double length = stream.usual_length();
  const double times = length / stream.length_at_rest;
  if (!(stream.length_at_rest > 0) || (times > 0.1 && times < 10)) return;
  for (const char* unit : {"uT", "gauss", "mG", "nT", "mT"}) {
    const double meant = times * conversion_factor(unit, "T");
    if (meant > 0.45 && meant < 1.6) return warn_of_unit(stream, length, unit, warnings);
  }
  warnings.add(
      R"({}: {} comes to {:.4g} T, where the model's field is {:.3g}. If it is in counts or normalized, give its unit, as {} = "{:.3g} uT")",
      stream.table.file, stream.group.name, length, stream.length_at_rest, stream.units_key(),
      1e6 / times);
}

/// Degrees barely move, while they stay far from zero and a height beside them moves as metres do.
void warn_of_positions(const Stream& stream, Warnings& warnings) {
  const Table& table = stream.table;
  Eigen::AlignedBox3d span;
  std::vector<std::size_t> zeros;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Eigen::Vector3d place =
        stream.vector_at(row).unaryExpr([](double x) { return std::isnan(x) ? 0 : x; });
    if (place.isZero(0)) {
      zeros.push_back(row);
    } else {
      span.extend(place);
    }
  }
  if (span.isEmpty()) return;
  // A frame may well start at its first position.
  if (zeros.size() > 1 && zeros.back() >= zeros.size() && stream.keys != "log.truth")
    warnings.add(
        "{}:{}: {} is all zeros in {}, as a receiver writes without a fix. If a column says so, "
        "choose the others with {}.where",
        table.file, table.lines[zeros[0]], stream.group.name, counted(zeros.size(), "row"),
        stream.keys);
  const double level = span.sizes().head<2>().maxCoeff();
  const Eigen::Array2d centre = span.center().head<2>().array().abs();
  const double seconds = to_seconds(table.times.back() - table.times.front());
  if (table.rows() >= 5 && level > 0 && level < std::min(2.0, 1e-3 * seconds) &&
      centre.minCoeff() < 90 && centre.maxCoeff() < 360 && centre.maxCoeff() > 3 &&
      (span.sizes().z() > 30 * level || (span.sizes().z() == 0 && level < 2e-4 * seconds)))
    warnings.add(
        R"({}: {} stays within {:.2g} m of {:.6g}, {:.6g}. If those are a latitude and a longitude in degrees, where metres are expected, list the latitude first and set {} = "deg")",
        table.file, stream.group.name, level, span.center().x(), span.center().y(),
        stream.units_key());
}

void warn_of_units(const Stream& stream, Warnings& warnings) {
  const Table& table = stream.table;
  const ColumnGroup& group = stream.group;
  if (group.unit == "rad" && group.columns.size() == 1) {
    const std::vector<double> angles = lengths_of(table, group);
    const double largest = quantile_of(angles, 0.99);
    const double most = group.quantity == SensorQuantity::steering ? std::numbers::pi / 2
                                                                   : 2 * std::numbers::pi + 0.5;
    if (largest > most && !(group.sense == Sense::heading && turns_calmly(table, angles)))
      warn_of_unit(stream, largest, "deg", warnings);
  } else if (group.unit == "rad/s") {
    const std::vector<double> rates = lengths_of(table, group);
    constexpr double seldom_sustained = 4;
    constexpr double seldom_reached = 20;
    const std::vector<double>& first = table.columns.at(group.columns[0]);
    const bool is_whole = std::ranges::all_of(first, [](double x) { return x == std::round(x); });
    if (const double largest = quantile_of(rates, 0.99);
        largest > seldom_reached || quantile_of(rates, 0.5) > seldom_sustained) {
      if (!is_whole || largest < seldom_reached)
        return warn_of_unit(stream, largest, "deg/s", warnings);
      warnings.add(
          R"({}: {} comes to {:.4g} rad/s, in whole numbers. If it is in counts or deg/s, give its unit, as {} = "deg/s/131")",
          table.file, group.name, largest, stream.units_key());
    }
  } else if (quantity_of(group) == Quantity::specific_force) {
    warn_of_force(stream, warnings);
  } else if (quantity_of(group) == Quantity::magnetic_field) {
    warn_of_field(stream, warnings);
  } else if (quantity_of(group) == Quantity::position && !table.has("landmark") &&
             table.found.contains(group.columns[0]) &&
             table.found.at(group.columns[0]).unit.empty()) {
    warn_of_positions(stream, warnings);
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

double quantile_of(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return NAN;
  const auto at =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

Eigen::Vector3d Stream::vector_at(std::size_t row) const {
  Eigen::Vector3d vector = Eigen::Vector3d::Zero();
  for (std::size_t i = 0; i < std::min<std::size_t>(3, group.columns.size()); ++i) {
    if (table.has(group.columns[i]))
      vector[static_cast<Eigen::Index>(i)] = table.at(group.columns[i], row);
  }
  return vector;
}

double Stream::usual_length() const { return quantile_of(lengths_of(table, group), 0.5); }

void check_plausibility(const Stream& stream, Warnings& warnings) {
  stream.group.is_quaternion() ? warn_of_lengths(stream.table, stream.group, warnings)
                               : warn_of_units(stream, warnings);
}

void warn_of_angles_passed_over(const Table& truth, const Description& description,
                                Warnings& warnings) {
  const StateBlock* const attitude = description.block(Role::attitude);
  const auto heading_with = [&](const char* word) {
    const auto found = std::ranges::find_if(truth.headings, [&](const std::string& heading) {
      return heading.find(word) != std::string::npos;
    });
    return found == truth.headings.end() ? "" : *found;
  };
  if (attitude == nullptr || truth.has("qw") ||
      (attitude->geometry != Geometry::rotation && description.layout.propagates_truth))
    return;
  const std::string yaw =
      heading_with("yaw").empty() ? heading_with("heading") : heading_with("yaw");
  if (attitude->dof == 3 && !yaw.empty() && !heading_with("roll").empty() &&
      !heading_with("pitch").empty()) {
    warnings.add(
        R"({}: its columns {}, {} and {} are not read, so the attitude is not scored. Name them in log.truth.columns.attitude, and set log.truth.euler = "roll-pitch-yaw")",
        truth.file, heading_with("roll"), heading_with("pitch"), yaw);
  } else if (attitude->dof == 1 && !truth.has("heading") &&
             !(yaw + heading_with("theta")).empty()) {
    warnings.add(
        "{}: its column {} is not read, so the heading is not scored. Name it in "
        "log.truth.columns.heading",
        truth.file, yaw.empty() ? heading_with("theta") : yaw);
  }
}

void warn_of_coarse_stamps(const Table& table, const std::string& keys, Warnings& warnings) {
  std::size_t sharing = 0;
  for (std::size_t row = 1; row < table.rows(); ++row) {
    if (table.times[row] != table.times[row - 1]) continue;
    sharing +=
        std::ranges::any_of(table.columns,
                            [&](const auto& column) {
                              return std::abs(column.second[row] - column.second[row - 1]) > 0;
                            })
            ? 1
            : 0;
  }
  if (sharing < 5 || 3 * sharing < table.rows()) return;
  warnings.add(
      "{0}: its timestamps are too coarse for its rows: {1} of {2} have the stamp of the row "
      "before. If "
      "a second column has the fraction, set {3}.columns.time = [seconds, nanoseconds]; if the "
      "rows are "
      "evenly spaced, give {3}.rate; if they are of several sensors, choose one with {3}.where",
      table.file, sharing, table.rows(), keys);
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
