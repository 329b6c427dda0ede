#include "host/engine/scenario/stationary.hpp"

#include <algorithm>

#include "host/support/errors.hpp"

namespace kfleet {
namespace {

const Sensor* triad_in(const Source& source, const std::string& unit) {
  const auto found = std::ranges::find_if(source.sensors, [&](const Sensor& sensor) {
    return sensor.unit == unit && sensor.size == 3;
  });
  return found == source.sensors.end() ? nullptr : &*found;
}

/// The integral of three inputs over time, from which any mean follows.
class InputIntegral {
 public:
  InputIntegral(const Readings& inputs, const Source& source, const Sensor& sensor)
      : times_(inputs.times), sums_(times_.size(), Eigen::Vector3d::Zero()) {
    for (std::size_t row = 0; row + 1 < times_.size(); ++row)
      sums_[row + 1] =
          sums_[row] +
          to_seconds(times_[row + 1] - times_[row]) *
              Eigen::Vector3d(&inputs.values[row * source.size + sensor.first_reading]);
  }

  /// Over the rows that hold then, and at least one.
  Eigen::Vector3d mean(Nanoseconds from, Nanoseconds to) const {
    const auto row_of = [&](Nanoseconds time) -> std::size_t {
      return std::upper_bound(times_.begin() + 1, times_.end(), time) - times_.begin() - 1;
    };
    std::size_t last = row_of(to);
    std::size_t first = row_of(from);
    while (times_[first] == times_[last]) last + 1 < times_.size() ? ++last : --first;
    return (sums_[last] - sums_[first]) / to_seconds(times_[last] - times_[first]);
  }

 private:
  const std::vector<Nanoseconds>& times_;
  std::vector<Eigen::Vector3d> sums_;
};

template <class Stands>
void keep_times(const Source& constraint, Readings& readings, const Stands& stands) {
  std::erase_if(readings.times, [&](Nanoseconds time) { return !stands(time); });
  readings.values.resize(readings.times.size() * constraint.size);
}

}  // namespace

/// From the first second's mean, carried on by the gyro, and drawn slowly to the specific force.
std::optional<Eigen::Vector3d> up_at(const Source& inputs, const Table& table, std::size_t row) {
  constexpr double drawn_within = 20;  // s
  constexpr double largest_bias = 0.05;
  const Sensor* const gyro = triad_in(inputs, "rad/s");
  const Sensor* const accel = triad_in(inputs, "m/s^2");
  if (gyro == nullptr || accel == nullptr) return std::nullopt;
  const auto read = [&](const Sensor* sensor, std::size_t at) {
    return Eigen::Vector3d(table.at(sensor->columns[0], at), table.at(sensor->columns[1], at),
                           table.at(sensor->columns[2], at));
  };
  Eigen::Vector3d force = Eigen::Vector3d::Zero();
  Eigen::Vector3d bias = Eigen::Vector3d::Zero();
  std::size_t count = 0;
  for (; count < table.rows() && to_seconds(table.times[count] - table.times[0]) <= 1; ++count) {
    force += read(accel, count);
    bias += read(gyro, count);
  }
  force /= static_cast<double>(count);
  bias /= static_cast<double>(count);
  if (bias.norm() > largest_bias) bias.setZero();
  for (std::size_t at = 0; at < row; ++at) {
    const double dt = to_seconds(table.times[at + 1] - table.times[at]);
    const Eigen::Vector3d turn = dt * (read(gyro, at) - bias);
    if (turn.norm() > 0) force = Eigen::AngleAxisd(-turn.norm(), turn.normalized()) * force;
    force += std::min(1.0, dt / drawn_within) * (read(accel, at) - force);
  }
  return force.norm() > 5 ? std::optional<Eigen::Vector3d>(force.normalized()) : std::nullopt;
}

void keep_where_it_stands(const Trajectory& truth, const Source& constraint, Readings& readings) {
  constexpr double at_rest = 1e-3;  // m/s
  keep_times(constraint, readings, [&](Nanoseconds time) {
    return truth.at(to_seconds(time)).velocity.norm() < at_rest;
  });
}

void keep_where_it_stands(const Scenario& scenario, const Source& inputs, const FixTrack& fixes,
                          const Source& constraint, Readings& readings) {
  constexpr Nanoseconds tenth = 100'000'000;  // Means over this take out an engine's shaking.
  const Sensor* const gyro = triad_in(inputs, "rad/s");
  const Sensor* const accel = triad_in(inputs, "m/s^2");
  if (gyro == nullptr || accel == nullptr)
    refuse(
        "{} holds when the vehicle stands; finding that takes a gyro and an accelerometer as "
        "inputs",
        constraint.name);
  if (scenario.readings[0].times.front() == scenario.readings[0].times.back()) return;
  const InputIntegral rates(scenario.readings[0], inputs, *gyro);
  const InputIntegral forces(scenario.readings[0], inputs, *accel);
  keep_times(constraint, readings, [&](Nanoseconds time) {
    const Eigen::Vector3d usual = forces.mean(time - 5 * tenth, time + 5 * tenth);
    double shaking = 0;
    double turning = 0;
    for (Nanoseconds from = time - 5 * tenth; from < time + 5 * tenth; from += tenth) {
      shaking += (forces.mean(from, from + tenth) - usual).squaredNorm() / 10;
      turning += rates.mean(from, from + tenth).squaredNorm() / 10;
    }
    if (std::sqrt(shaking) > constraint.stillness->accel ||
        std::sqrt(turning) > constraint.stillness->gyro)
      return false;
    // An IMU is as still at a steady speed. So it must have braked by the last speed that is known.
    const auto known = fixes.last_speed(scenario.origin + time);
    if (!known) return true;
    const Nanoseconds since = std::min(time, known->time - scenario.origin);
    const double braked = (forces.mean(since, time) - usual).norm() * to_seconds(time - since);
    return std::abs(known->speed - braked) < 0.2 + 0.4 * known->speed;
  });
}

}  // namespace kfleet
