#include "host/input/logs/cross_checks.hpp"

#include <algorithm>

#include "host/input/logs/column_map.hpp"
#include "host/input/study/by_name.hpp"
#include "host/input/tables/clock.hpp"
#include "host/support/angles.hpp"

namespace kfleet {
namespace {

constexpr std::size_t rows_compared = 200;

/// Whether cost(row, true row, is_mended) is large, and a quarter of that when mended.
template <class Cost>
bool is_mended(const Stream& stream, const Stream& truth, double least, const Cost& cost) {
  std::vector<double> before;
  std::vector<double> after;
  for (const std::size_t row : some_rows(stream.table, rows_compared)) {
    const auto at = row_at(truth.table, stream.table.times[row]);
    if (!at) continue;
    before.push_back(cost(row, *at, false));
    after.push_back(cost(row, *at, true));
  }
  const double usual = quantile_of(before, 0.5);
  return before.size() >= 8 && usual > least && quantile_of(after, 0.5) < usual / 4;
}

double angle_between(double a, double b) { return std::abs(std::remainder(a - b, 2 * pi)); }

double heading_in(const Stream& stream, std::size_t row) {
  return roll_pitch_yaw_of(attitude_in(stream, row)).z();
}

void compare_fixes(const Stream& fixes, const Stream& truth, Warnings& warnings) {
  if (is_mended(fixes, truth, 1, [&](std::size_t row, std::size_t at, bool is_swapped) {
        const Eigen::Vector2d fix = fixes.vector_at(row).head<2>();
        return ((is_swapped ? fix.reverse().eval() : fix) - truth.vector_at(at).head<2>()).norm();
      }))
    warnings.add(
        R"({}: {} fits {} far better with x and y swapped. If either is north first, set its `world`, as {}.world = "north-east-down")",
        fixes.table.file, fixes.group.name, truth.table.file, fixes.keys);
}

void compare_compass(const Stream& compass, const Stream& truth, Warnings& warnings) {
  if (is_mended(compass, truth, 0.3, [&](std::size_t row, std::size_t at, bool is_clockwise) {
        const double read = heading_in(compass, row);
        return angle_between(is_clockwise ? pi / 2 - read : read, heading_in(truth, at));
      }))
    warnings.add(
        R"({}: {} fits {} far better if one of them is clockwise from north. Set that one's `world`, as {}.world = "north-east-down")",
        compass.table.file, compass.group.name, truth.table.file, compass.keys);
}

void compare_bearings(const Stream& bearings, const Stream& position, const Stream& attitude,
                      const std::vector<Landmark>& landmarks, Warnings& warnings) {
  if (is_mended(bearings, position, 0.3, [&](std::size_t row, std::size_t at, bool is_clockwise) {
        const auto seen =
            std::ranges::find(landmarks, bearings.table.at("landmark", row), &Landmark::id);
        if (seen == landmarks.end()) return std::nan("");
        const Eigen::Vector3d ray = Eigen::Vector3d(seen->position.data()) - position.vector_at(at);
        return angle_between((is_clockwise ? -1 : 1) * bearings.vector_at(row).x(),
                             std::atan2(ray.y(), ray.x()) - heading_in(attitude, at));
      }))
    warnings.add(
        R"({}: bearing fits the truth far better if it is clockwise. Set {}.body = "forward-right-down")",
        bearings.table.file, bearings.keys);
}

void compare_speeds(const Stream& speeds, const Stream& truth, Warnings& warnings) {
  const double period = to_seconds(median_period(speeds.table.times));
  const auto fits_times = [&](double factor) {
    return is_mended(speeds, truth, 0.3, [&](std::size_t row, std::size_t at, bool is_scaled) {
      const auto later = row_at(truth.table, truth.table.times[at] + 500'000'000);
      if (!later || *later == at) return std::nan("");
      const double speed = (truth.vector_at(*later) - truth.vector_at(at)).norm() /
                           to_seconds(truth.table.times[*later] - truth.table.times[at]);
      return std::abs(
          std::log(std::abs(speeds.vector_at(row).x()) * (is_scaled ? factor : 1) / speed));
    });
  };
  if (period > 0 && fits_times(1 / period)) {
    warnings.add(
        "{}: {} fits the truth far better as the way since the row before. If its columns are "
        "increments, set {}.increments = true",
        speeds.table.file, speeds.group.name, speeds.keys);
  } else if (fits_times(1 / 3.6)) {
    warnings.add(R"({}: {} fits the truth far better in km/h. If it is in that, set {} = "km/h")",
                 speeds.table.file, speeds.group.name, speeds.units_key());
  }
}

/// With no attitude in the log, the start has to do, or else that a vehicle is about level.
void check_the_way_up(const Study& study, const Description& description, const Stream& force,
                      Warnings& misreadings, Warnings& warnings) {
  const StateBlock* const attitude = description.block(Role::attitude);
  if (attitude == nullptr) return;
  Eigen::Quaterniond start = Eigen::Quaterniond::Identity();
  if (const Entry* const stated = by_name(study).find("filter.initial_state." + attitude->name)) {
    const Numbers& given = stated->value.numbers;
    if (given.size() == 4)
      start = Eigen::Quaterniond(given[0], given[1], given[2], given[3]).normalized();
    if (given.size() == 3) start = from_roll_pitch_yaw(Eigen::Vector3d(given.data()));
  } else if (description.block(Role::position) == nullptr) {
    return;
  }
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  const Table& table = force.table;
  for (std::size_t row = 0;
       row < table.rows() && to_seconds(table.times[row] - table.times[0]) <= 0.5; ++row)
    sum += force.vector_at(row);
  if ((start * sum.normalized()).z() < -0.7 &&
      (start * forward_right_down_turn() * sum.normalized()).z() > 0.7)
    misreadings.add(
        R"({}: {} has gravity the wrong way up at the start. If the IMU's z points down, as when it is upside down, set {}.body = "forward-right-down")",
        table.file, force.group.name, force.keys);
  Eigen::Index axis = 0;
  if (description.block(Role::position) == nullptr ||
      std::abs((start * sum.normalized()).z()) > 0.3 ||
      !(sum.normalized().cwiseAbs().maxCoeff(&axis) > 0.9) || axis == 2)
    return;
  const int angle = (sum[axis] > 0) == (axis == 1) ? 90 : -90;
  // A start from the readings has the tilt right.
  (by_name(study).has("filter.initial_state") ? warnings : misreadings)
      .add(
          "{}: {} has gravity along its {} axis at the start, as if the IMU lay on its side. Give "
          "its roll, pitch and yaw in the vehicle as {}.mounting, such as {}. The yaw says where "
          "it points",
          table.file, force.group.name, "xy"[axis], force.keys,
          axis == 1 ? fmt::format(R"(["{} deg", 0, 0])", angle)
                    : fmt::format(R"([0, "{} deg", 0])", angle));
}

}  // namespace

Eigen::Quaterniond attitude_in(const Stream& stream, std::size_t row) {
  if (!stream.group.is_quaternion()) return from_roll_pitch_yaw({0, 0, stream.vector_at(row).x()});
  const auto at = [&](const char* name) {
    return stream.table.has(name) ? stream.table.at(name, row) : NAN;
  };
  return Eigen::Quaterniond(at("qw"), at("qx"), at("qy"), at("qz")).normalized();
}

std::optional<std::size_t> row_at(const Table& table, Nanoseconds time) {
  const auto later = std::ranges::upper_bound(table.times, time);
  if (later == table.times.begin() || time > table.times.back()) return std::nullopt;
  return later - table.times.begin() - 1;
}

std::vector<std::size_t> some_rows(const Table& table, std::size_t most) {
  std::vector<std::size_t> rows(std::min(most, table.rows()));
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = i * table.rows() / rows.size();
  return rows;
}

void compare_streams(const Study& study, const Description& description,
                     const std::vector<Stream>& streams, const Log& log, Warnings& misreadings,
                     Warnings& warnings) {
  using enum Quantity;
  const auto first_of = [&](bool of_truth,
                            std::initializer_list<Quantity> wanted) -> const Stream* {
    for (const Quantity quantity : wanted) {
      for (const Stream& stream : streams) {
        if ((stream.keys == "log.truth") == of_truth && quantity_of(stream.group) == quantity)
          return &stream;
      }
    }
    return nullptr;
  };
  const Stream* force = first_of(false, {specific_force});
  if (force != nullptr &&
      !(std::abs(std::log(force->usual_length() / force->length_at_rest)) < 0.5))
    force = nullptr;
  const Stream* const true_attitude = first_of(true, {attitude, heading});
  const Stream* const true_position =
      log.truth_is_of_the_scanner ? nullptr : first_of(true, {position});
  const bool has_attitude =
      first_of(true, {attitude}) != nullptr || first_of(false, {attitude}) != nullptr;
  if (force != nullptr && !has_attitude)
    check_the_way_up(study, description, *force, misreadings, warnings);

  for (const Stream& stream : streams) {
    const auto quantity = quantity_of(stream.group);
    const std::size_t said = misreadings.all().size();
    if (quantity == attitude || quantity == heading)
      compare_turns(stream, first_of(false, {angular_rate, turn_rate}),
                    quantity == attitude ? force : nullptr, misreadings);
    if (stream.keys == "log.truth" || misreadings.all().size() > said) continue;
    if (quantity == heading && true_attitude != nullptr)
      compare_compass(stream, *true_attitude, misreadings);
    if (true_position == nullptr) continue;
    if (quantity == position && !stream.table.has("landmark"))
      compare_fixes(stream, *true_position, misreadings);
    if (quantity == speed) compare_speeds(stream, *true_position, misreadings);
    if (stream.group.quantity == SensorQuantity::bearing && stream.table.has("landmark") &&
        true_attitude != nullptr && log.landmarks)
      compare_bearings(stream, *true_position, *true_attitude, *log.landmarks, misreadings);
  }
}

}  // namespace kfleet
