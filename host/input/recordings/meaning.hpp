#pragma once

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>

#include "host/input/recordings/topic.hpp"

namespace kfleet {

using FieldNames = std::vector<std::string>;

inline FieldNames xyz(const std::string& stem) { return {stem + "x", stem + "y", stem + "z"}; }

inline FieldNames indexed(const std::string& name, const std::vector<int>& places = {0, 1, 2}) {
  FieldNames names;
  for (const int place : places) names.push_back(fmt::format("{}[{}]", name, place));
  return names;
}

/// Builds up what one topic means. A call that names a field which the topic lacks does nothing, so
/// that one description serves every version of a message.
class Meaning {
 public:
  using Change = std::function<void(std::vector<Cell>&)>;

  explicit Meaning(Topic topic) : topic_(std::move(topic)) {}

  Topic& topic() { return topic_; }
  const std::vector<Change>& changes() const { return changes_; }

  void offer(Quantity quantity, const FieldNames& fields, const FieldNames& units,
             const FieldNames& sigmas = {}) {
    const auto places = places_of(fields);
    if (places.empty() || std::ranges::count(topic_.offers, quantity, &Offer::quantity) > 0) return;
    for (std::size_t i = 0; i < places.size(); ++i)
      topic_.fields[places[i]].unit = units[std::min(i, units.size() - 1)];
    topic_.offers.push_back({quantity, fields, places_of(sigmas).empty() ? FieldNames() : sigmas});
  }

  /// Blanks `fields` in the rows where is_void(the numbers of `flags`). Call this before what
  /// follows from the fields.
  void void_if(const FieldNames& flags, const std::function<bool(std::span<const double>)>& is_void,
               const FieldNames& fields) {
    const auto at = places_of(flags);
    if (at.empty()) return;
    changes_.emplace_back([at, is_void, places = places_of(fields),
                           numbers =
                               std::vector<double>(at.size())](std::vector<Cell>& row) mutable {
      for (std::size_t i = 0; i < at.size(); ++i) numbers[i] = row[at[i]].number;
      for (const std::size_t place : std::span(places).first(is_void(numbers) ? places.size() : 0))
        row[place] = {};
    });
  }

  void valid_from(const std::string& flag, double least, const FieldNames& fields) {
    void_if(
        {flag}, [least](auto numbers) { return numbers[0] < least; }, fields);
  }

  /// A driver that does not know its limits leaves them at 0.
  void distance(const std::string& field, const std::string& least, const std::string& most,
                const std::string& variance) {
    void_if({field, least, most},
            [](auto x) { return x[2] > x[1] && (x[0] < x[1] || x[0] > x[2]); }, {field});
    offer(Quantity::distance, {field}, {"m"}, {roots("distance", {variance})[0]});
  }

  /// Gives each offer of x, y and z its `mounted` fields, with turn_of(the number in `key`).
  void mount(const std::string& key, const std::function<Eigen::Matrix3d(double)>& turn_of) {
    const auto axes = places_of(xyz(""));
    if (axes.empty()) return;
    const auto at = topic_.place_of(key);
    for (const std::string& name : xyz("turned."))
      topic_.fields.push_back({name, topic_.fields[axes[0]].unit});
    changes_.emplace_back([axes, at, turn_of, turns = std::map<double, Eigen::Matrix3d>()](
                              std::vector<Cell>& row) mutable {
      const double id = at && !std::isnan(row[*at].number) ? row[*at].number : 0;
      if (!turns.contains(id)) turns[id] = turn_of(id);
      const Eigen::Vector3d turned =
          turns[id] *
          Eigen::Vector3d(row[axes[0]].number, row[axes[1]].number, row[axes[2]].number);
      for (const double number : turned) row.push_back({number});
    });
    for (Offer& offered : topic_.offers) {
      for (const std::string& field : offered.fields) offered.mounted.push_back("turned." + field);
    }
  }

  /// New fields with the roots of these. A variance of 0 or less says that it is not known.
  FieldNames roots(const std::string& name, const FieldNames& variances) {
    FieldNames names = xyz(name + "_sigma.");
    const auto places = places_of(variances);
    for (std::size_t i = 0; i < places.size(); ++i)
      derive(names[i], [place = places[i]](TopicRow row) {
        return row[place].number > 0 ? std::sqrt(row[place].number) : NAN;
      });
    return names;
  }

  /// `fields` have w first.
  void attitude(const FieldNames& fields, const FieldNames& variances = {}) {
    const auto q = places_of(fields);
    if (q.empty()) return;
    // Drivers that have no attitude often leave it all zeros.
    changes_.emplace_back([q](std::vector<Cell>& row) {
      if (quaternion_at(row, q).norm() != 0) return;
      for (const std::size_t place : q) row[place] = {};
    });
    const FieldNames sigmas = roots("orientation", variances);
    offer(Quantity::attitude, fields, {""}, sigmas);
    derive("yaw", [q](TopicRow row) {
      const Eigen::Vector3d forward = quaternion_at(row, q).normalized() * Eigen::Vector3d::UnitX();
      return std::atan2(forward.y(), forward.x());
    });
    offer(Quantity::heading, {"yaw"}, {"rad"}, {sigmas[2]});
  }

  void rates(const FieldNames& fields, const FieldNames& sigmas = FieldNames(3)) {
    offer(Quantity::angular_rate, fields, {"rad/s"}, sigmas);
    offer(Quantity::turn_rate, {fields[2]}, {"rad/s"}, {sigmas[2]});
  }

  void fix(const FieldNames& fields, const char* angle, const char* height,
           const FieldNames& sigmas) {
    offer(Quantity::position, fields, {angle, angle, height}, sigmas);
    offer(Quantity::height, {fields[2]}, {height}, {sigmas[2]});
  }

  void pose(const std::string& position, const std::string& rotation,
            const std::string& covariance = "") {
    offer(Quantity::position, xyz(position), {"m"},
          roots("position", indexed(covariance, {0, 7, 14})));
    attitude(quaternion(rotation), indexed(covariance, {21, 28, 35}));
  }

  /// With `rotation`, its velocity is in the axes of a body that has this attitude.
  void twist(const std::string& stem, const std::string& covariance = "",
             const std::string& rotation = "") {
    const FieldNames linear = xyz(stem + "linear.");
    const FieldNames sigmas = roots("linear", indexed(covariance, {0, 7, 14}));
    rates(xyz(stem + "angular."), roots("angular", indexed(covariance, {21, 28, 35})));
    offer(Quantity::speed, {linear[0]}, {"m/s"}, {sigmas[0]});
    const auto v = places_of(linear);
    const auto q = places_of(quaternion(rotation));
    offer(Quantity::body_velocity, linear, {"m/s"}, sigmas);
    if (q.empty() || v.empty()) return offer(Quantity::velocity, linear, {"m/s"}, sigmas);
    const FieldNames in_world = xyz("world_velocity.");
    for (int axis = 0; axis < 3; ++axis)
      derive(in_world[axis], [v, q, axis](TopicRow row) {
        return (quaternion_at(row, q).normalized() *
                Eigen::Vector3d(row[v[0]].number, row[v[1]].number, row[v[2]].number))[axis];
      });
    offer(Quantity::velocity, in_world, {"m/s"});
  }

  static FieldNames quaternion(const std::string& stem) {
    return {stem + "w", stem + "x", stem + "y", stem + "z"};
  }

 private:
  /// Empty unless it has them all.
  std::vector<std::size_t> places_of(const FieldNames& fields) const {
    std::vector<std::size_t> places;
    for (const std::string& field : fields) {
      const auto place = topic_.place_of(field);
      if (!place) return {};
      places.push_back(*place);
    }
    return places;
  }

  static Eigen::Quaterniond quaternion_at(TopicRow row, const std::vector<std::size_t>& q) {
    return {row[q[0]].number, row[q[1]].number, row[q[2]].number, row[q[3]].number};
  }

  void derive(const std::string& name, const std::function<double(TopicRow)>& value) {
    topic_.fields.push_back({name});
    changes_.emplace_back([value](std::vector<Cell>& row) { row.push_back({value(row)}); });
  }

  Topic topic_;
  std::vector<Change> changes_;
};

using Meanings = std::map<std::string, void (*)(Meaning&)>;

/// By the name of the message, in lower case and without underscores.
const Meanings& px4_meanings();

}  // namespace kfleet
