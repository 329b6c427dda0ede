#include "host/engine/scenario/recorded_path.hpp"

namespace kfleet {
namespace {

Known known_in(const Table& table) {
  const auto leading = [&](const std::vector<std::string>& names) {
    return static_cast<int>(std::find_if_not(names.begin(), names.end(),
                                             [&](const auto& name) { return table.has(name); }) -
                            names.begin());
  };
  Known known{leading({"x", "y", "z"}), table.has("heading") ? 1 : 0,
              leading({"vx", "vy", "vz"}) == 3, false};
  known.constants = false;
  if (leading({"qw", "qx", "qy", "qz"}) == 4) known.attitude_axes = 3;
  if (known.position_axes == 0 && known.attitude_axes == 0) {
    refuse("{}: found no pose; expected the columns x, y, z, and heading or qw, qx, qy, qz",
           table.file);
  }
  return known;
}

RecordedPath::Sample sample_of(const Table& table, std::size_t row, const Known& known) {
  const auto cell = [&](const char* name) { return table.has(name) ? table.at(name, row) : 0.0; };
  RecordedPath::Sample sample{{cell("x"), cell("y"), cell("z")},
                              {cell("vx"), cell("vy"), cell("vz")},
                              from_roll_pitch_yaw({0, 0, cell("heading")})};
  if (known.attitude_axes == 3) sample.world_from_body = quaternion_in(table, row);
  return sample;
}

std::vector<Eigen::Vector3d> positions_of(const RecordedPath& path) {
  std::vector<Eigen::Vector3d> positions;
  for (const auto& sample : path.samples()) positions.push_back(sample.position);
  return positions;
}

std::vector<Eigen::Vector4d> quaternions_of(const RecordedPath& path, const Spline<3>& positions) {
  std::vector<Eigen::Vector4d> quaternions;
  Eigen::Quaterniond attitude = Eigen::Quaterniond::Identity();
  for (std::size_t i = 0; i < path.times().size(); ++i) {
    const Eigen::Vector3d way = positions.at(path.times()[i]).first;
    if (path.known().attitude_axes > 0) {
      attitude = path.samples()[i].world_from_body;
    } else if (way.norm() > 1e-6) {
      attitude = from_roll_pitch_yaw(
          {0, -std::atan2(way.z(), way.head<2>().norm()), std::atan2(way.y(), way.x())});
    }
    const bool flipped = i > 0 && attitude.coeffs().dot(quaternions.back()) < 0;
    quaternions.emplace_back((flipped ? -1.0 : 1.0) * attitude.coeffs());
  }
  return quaternions;
}

}  // namespace

Eigen::Quaterniond quaternion_in(const Table& table, std::size_t row) {
  const Eigen::Quaterniond q(table.at("qw", row), table.at("qx", row), table.at("qy", row),
                             table.at("qz", row));
  if (!(q.norm() > 1e-3 && q.norm() < 1e9)) {
    refuse("{}:{}: found a quaternion of length {:.3g}; expected 1", table.file, table.lines[row],
           q.norm());
  }
  return q.normalized();
}

RecordedPath::RecordedPath(Table table, Nanoseconds origin, double longest_gap, Warnings& warnings)
    : known_(known_in(table)), longest_gap_(longest_gap) {
  std::vector<std::string> names;
  names.reserve(table.columns.size());
  for (const auto& [name, column] : table.columns) names.push_back(name);
  table.drop_incomplete(names, warnings);
  samples_.reserve(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (row > 0 && table.times[row] == table.times[row - 1]) continue;
    times_.push_back(to_seconds(table.times[row] - origin));
    samples_.push_back(sample_of(table, row, known_));
    for (const auto& [name, column] : table.columns) {
      if (name.find("_bias") != std::string::npos) biases_[name].push_back(column[row]);
    }
  }
  if (times_.size() < 2) {
    refuse("{}: found {} poses at different times; expected at least 2", table.file, times_.size());
  }
}

double RecordedPath::share(std::size_t interval, double time) const {
  return std::clamp((time - times_[interval]) / (times_[interval + 1] - times_[interval]), 0.0,
                    1.0);
}

Kinematics RecordedPath::at(double time) const {
  const std::size_t i = interval_of(times_, time);
  const Sample& from = samples_[i];
  const Sample& to = samples_[i + 1];
  const double t = share(i, time);
  const double width = times_[i + 1] - times_[i];
  const Eigen::Vector3d chord = to.position - from.position;
  return {from.position + t * chord,
          known_.velocity ? Eigen::Vector3d(from.velocity + t * (to.velocity - from.velocity))
                          : Eigen::Vector3d(chord / width),
          from.world_from_body.slerp(t, to.world_from_body),
          rotation_vector(from.world_from_body.conjugate() * to.world_from_body) / width};
}

bool RecordedPath::covers(double time) const { return spans(times_, time, longest_gap_); }

std::optional<double> RecordedPath::bias(const std::string& state, double time) const {
  const auto found = biases_.find(state);
  if (found == biases_.end()) return std::nullopt;
  const std::size_t i = interval_of(times_, time);
  return std::lerp(found->second[i], found->second[i + 1], share(i, time));
}

SmoothedPath::SmoothedPath(const RecordedPath& recorded)
    : positions_(recorded.times(), positions_of(recorded), false),
      quaternions_(recorded.times(), quaternions_of(recorded, positions_), false) {}

Eigen::Quaterniond SmoothedPath::attitude(double time) const {
  return Eigen::Quaterniond(quaternions_.at(time).value).normalized();
}

Kinematics SmoothedPath::at(double time) const {
  const auto point = positions_.at(time);
  return {point.value, point.first, attitude(time),
          body_rate_between(attitude(time - rate_step), attitude(time + rate_step)), point.second};
}

}  // namespace kfleet
