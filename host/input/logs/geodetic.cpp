#include "host/input/logs/geodetic.hpp"

#include <algorithm>

#include "host/input/study/by_name.hpp"

namespace kfleet {
namespace {

bool is_headed_as(const Table& table, const std::string& column, std::size_t axis) {
  const std::string& heading = table.found.at(column).name;
  const std::string last_part = heading.substr(heading.find_last_of("._/") + 1);
  return std::ranges::count(geodetic_headings(axis), last_part) > 0 ||
         heading.find(geodetic_headings(axis)[0]) != std::string::npos;
}

/// "lat" and "lon" may also be lateral and longitudinal metres, which change far faster.
bool could_be_degrees(const Table& table, const Numbers& latitudes, const Numbers& longitudes) {
  constexpr double degrees_a_second = 0.01;  // Over 1 km/s
  std::size_t fast = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (std::abs(latitudes[row]) > 90 || std::abs(longitudes[row]) > 360) return false;
    if (row == 0 || table.times.empty()) continue;
    const double step =
        std::hypot(latitudes[row] - latitudes[row - 1], longitudes[row] - longitudes[row - 1]);
    fast += step > degrees_a_second * to_seconds(table.times[row] - table.times[row - 1]) ? 1 : 0;
  }
  return 2 * fast <= table.rows();
}

/// By their unit, or else by their headings.
bool are_angles(const Study& study, const TableRequest& request, const ColumnGroup& group,
                const Table& table, bool is_swapped, Warnings& warnings) {
  const std::string& latitude = group.columns[is_swapped ? 1 : 0];
  const std::string& longitude = group.columns[is_swapped ? 0 : 1];
  const std::string& unit = table.found.at(latitude).unit;
  if ((unit == "deg") != (table.found.at(longitude).unit == "deg"))
    refuse("{}: only one of '{}' and '{}' is in an angle's unit; expected both, or neither",
           table.file, table.found.at(latitude).name, table.found.at(longitude).name);
  if (!unit.empty() || !is_headed_as(table, latitude, 0) || !is_headed_as(table, longitude, 1))
    return unit == "deg";
  const std::string key = request.key("units." + group.name);
  if (!could_be_degrees(table, table.columns.at(latitude), table.columns.at(longitude))) {
    warnings.add(
        "{}: {} is headed like a latitude and a longitude, but is read as metres, since it cannot "
        R"(be in degrees. Say what it is in {}, as "deg/1e7" or "m")",
        table.file, group.name, key);
    return false;
  }
  if (!by_name(study).has("log.origin") && !study.model().info.description.is_on_earth())
    warnings.add(
        "{}: {} is a latitude and a longitude, where metres are expected. They were taken for "
        R"(degrees; say so with {} = "deg", or "rad", and place the local frame with log.origin)",
        table.file, group.name, key);
  return true;
}

}  // namespace

std::vector<std::string> geodetic_headings(std::size_t axis) {
  if (axis == 0) return {"latitude", "lat"};
  if (axis == 1) return {"longitude", "lon", "long", "lng"};
  return {"height", "altitude", "alt", "elevation", "h"};
}

std::optional<Geodetic> stated_origin(const Study& study, const NumbersKey& key) {
  if (!study.has(key)) return std::nullopt;
  const Numbers place = study[key];
  if (std::abs(place[0]) > 90 || std::abs(place[1]) > 360)
    study.reject(key, "expected a latitude and a longitude in degrees, and a height in m");
  return Geodetic{place[0], place[1], place[2]};
}

bool to_local_frame(const Study& study, const TableRequest& request, const ColumnGroup& group,
                    Table& table, std::optional<Geodetic>& origin, Warnings& warnings) {
  const std::vector<std::string>& names = group.columns;
  if (!may_be_geodetic(group) || group.name.ends_with("_sigma") || request.format.keeps_failures)
    return false;
  const bool has_height = names.size() == 3 && table.has(names[2]);
  const bool has_both = table.has(names[0]) && table.has(names[1]);
  const bool is_swapped =
      has_both && is_headed_as(table, names[0], 1) && is_headed_as(table, names[1], 0);
  if (!has_both || !are_angles(study, request, group, table, is_swapped, warnings)) {
    // A column called "height" beside metres is no z unless the study says so.
    if (has_height && !by_name(study).has(request.key("columns." + group.name)) &&
        std::ranges::count(geodetic_headings(2), table.found.at(names[2]).name) > 0)
      table.columns.erase(names[2]);
    return false;
  }
  Numbers& first = table.columns.at(names[0]);
  Numbers& second = table.columns.at(names[1]);
  if (is_swapped) first.swap(second);
  std::vector<bool> without_fix(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row)
    without_fix[row] = first[row] == 0 && second[row] == 0;
  const bool is_about_zero =
      std::ranges::any_of(first, [](double x) { return x != 0 && std::abs(x) < 0.1; });
  if (!is_about_zero)
    table.drop_rows(without_fix, "a latitude and longitude of 0, as for no fix", warnings);

  if (by_name(study).has("log.origin")) origin = stated_origin(study);
  std::optional<LocalFrame> frame;
  double height = origin ? origin->height : 0;  // Where there is none, the last will do.
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const bool is_high = has_height && !std::isnan(table.at(names[2], row));
    if (is_high) height = table.at(names[2], row);
    if (std::abs(first[row]) > 90 || std::abs(second[row]) > 360)
      refuse(
          "{}:{}: found a latitude of {} and a longitude of {} degrees; expected the latitude "
          "first, and the unit in {}",
          table.file, table.lines[row], first[row], second[row],
          request.key("units." + group.name));
    Eigen::Vector3d local = Eigen::Vector3d::Constant(NAN);
    if (!std::isnan(first[row] + second[row])) {
      if (!origin) origin = {first[row], second[row], height};
      if (!frame) frame.emplace(*origin);
      local = frame->local_of({first[row], second[row], height});
    }
    first[row] = local.x();
    second[row] = local.y();
    if (is_high) table.columns.at(names[2])[row] = local.z();
  }
  return true;
}

}  // namespace kfleet
