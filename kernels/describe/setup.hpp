#pragma once

#include <stdexcept>
#include <type_traits>

#include "kernels/describe/labels.hpp"
#include "kernels/interface/keys.hpp"

namespace kfleet {

/// What a model's configure() may choose for one study. A measurement is named by a value of its
/// type, as in `switch_off(Fix{})`.
template <class Model>
class Setup {
 public:
  explicit Setup(Description& description) : description_(description) {}

  void switch_off(const auto& measurement) { source(measurement).use = SourceUse::off; }

  /// Switches off those whose name the key does not list.
  template <class... Measurement>
  void use_if_listed(const Settings& settings, const std::string& key, const Measurement&... all) {
    ((settings.lists(key, Measurement::name) ? void() : switch_off(all)), ...);
  }

  /// The constraint holds for so long from the start, in which the vehicle stands.
  void stand_for(const auto& constraint, double seconds) {
    source(constraint).stationary_time = seconds;
    if (seconds == 0) switch_off(constraint);
  }

  /// The constraint holds whenever the vehicle stands. On a log, that is when the IMU's specific
  /// force varies by less than `accel` and its rate is below `gyro`.
  void when_standing(const auto& constraint, double accel, double gyro) {
    source(constraint).stillness = Source::Stillness{accel, gyro};
  }

  /// `fewer` has the name and the first sensors of `all`, and serves for a log that has no others.
  void fall_back(const auto& all, const auto& fewer) {
    switch_off(fewer);
    source(all).fallback = static_cast<int>(&source(fewer) - description_.sources.data());
    for (std::size_t i = source(fewer).sensors.size(); i < source(all).sensors.size(); ++i)
      source(all).sensors[i].is_optional = true;
  }

  /// It reads a fix and a velocity, which logs have by east, north and up at that fix.
  void logged_in_local_axes(const auto& measurement) {
    source(measurement).sensors.back().is_logged_in_local_axes = true;
  }

  /// This block of the state does not move with the path.
  void constant(const std::string& block, const std::vector<double>& truth,
                const std::vector<double>& first_estimate) {
    for (StateBlock& each : description_.core) {
      if (each.name != block || std::ssize(truth) != each.size ||
          truth.size() != first_estimate.size())
        continue;
      each.true_value = truth;
      each.first_estimate = first_estimate;
      return;
    }
    throw std::invalid_argument("the model has no state '" + block + "' of that size");
  }

  /// Its biases stay at their initial estimates.
  void ignore_biases(const auto& measurement) {
    for (Sensor& sensor : source(measurement).sensors) sensor.bias_ignored = true;
  }

  /// Where the point that the state describes lies from the one that drives the path.
  /// `angles` are the roll, pitch and yaw of its axes.
  void mount_at(const Vec3<double>& offset, const Vec3<double>& angles = {}) {
    description_.mount = {offset.x, offset.y, offset.z};
    description_.mounting = {angles.x, angles.y, angles.z};
  }

  /// Each run's truth leaves the path as the process's wander() says.
  void let_truth_wander() { description_.truth_wanders = true; }

  void use(const Alternative& alternative) {
    Sensor& sensor = replaced_by(alternative);
    sensor.name = alternative.label.name;
    sensor.unit = alternative.label.unit;
    sensor.quantity = quantity_for(sensor.name, alternative.label.quantity);
    sensor.columns = axes_of(alternative.label, sensor.size);
  }

  Sensor& replaced_by(const Alternative& alternative) {
    for (Sensor& sensor : description_.sources[0].sensors) {
      if (sensor.name == alternative.replaces) return sensor;
    }
    throw std::invalid_argument(std::string("an alternative replaces '") + alternative.replaces +
                                "', which is no input");
  }

 private:
  template <class Measurement>
  Source& source(const Measurement& /*measurement*/) {
    constexpr int index = []<int... I>(std::integer_sequence<int, I...> /*sources*/) {
      return ((I * int{std::is_same_v<Measurement, SourceOf<Model, I>>}) + ...);
    }
    (std::make_integer_sequence<int, Shape<Model>::sources>());
    static_assert(index > 0, "that is none of the model's `Measurements`");
    return description_.sources[index];
  }

  Description& description_;
};

}  // namespace kfleet
