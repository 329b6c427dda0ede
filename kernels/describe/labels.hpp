#pragma once

// A model's states and sensors, from its labels and its types.

#include <string_view>

#include "kernels/describe/description.hpp"
#include "kernels/model/linearize.hpp"

namespace kfleet {

/// A few names have a meaning: the path gives their truth, and they get a vehicle's RMSEs and
/// plots.
inline Role role_of(const std::string& name, Geometry geometry, int dof, bool on_a_path) {
  if (geometry != Geometry::linear)
    return (name == "heading" || name == "attitude") && dof != 2 ? Role::attitude : Role::other;
  if (dof > 3) return Role::other;
  if (name == "position") return Role::position;
  if (name == "velocity") return Role::velocity;
  return name == "acceleration" && on_a_path ? Role::acceleration : Role::other;
}

/// The label's own, or its name with each axis_suffix().
inline std::vector<std::string> axes_of(const Label& label, int count) {
  std::vector<std::string> names;
  for (std::string_view rest = label.axes == nullptr ? "" : label.axes; !rest.empty();) {
    const std::size_t end = std::min(rest.find(' '), rest.size());
    if (end > 0) names.emplace_back(rest.substr(0, end));
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  for (int axis = 0; label.axes == nullptr && axis < count; ++axis)
    names.push_back(label.name + axis_suffix(axis, count));
  return names;
}

template <class Model, int Block>
StateBlock state_block_of() {
  using Motion = typename Model::Motion;
  using Space = typename Motion::template At<Block>;
  const Label& label = Model::states[Block];
  return {label.name,
          label.unit,
          role_of(label.name, Space::geometry, Space::dof, follows_path<Model>),
          axes_of(label, Space::dof),
          Space::geometry,
          Space::size,
          Space::dof,
          Motion::template size_before<Block>,
          Motion::template dof_before<Block>};
}

template <class Model, int Index>
constexpr int innovation_rows() {
  if constexpr (Index == 0) {
    return 0;
  } else {
    const double* const none = nullptr;
    return decltype(linearize_measurement<Model, Index>(none, none, Scene<Model, double>{}))::size;
  }
}

template <class Model, int Index>
Source source_of() {
  using Own = SourceOf<Model, Index>;
  using Sensors = typename Own::Sensors;
  constexpr bool is_constraint = requires { requires Own::is_constraint; };
  Source source{.name = Own::name,
                .use = is_constraint ? SourceUse::assumed : SourceUse::measured,
                .sights_landmarks = sights_landmarks<Own>,
                .size = Sensors::size,
                .dof = Sensors::dof,
                .rows = innovation_rows<Model, Index>()};
  static_for<Sensors::count>([&](auto block) {
    constexpr int b = decltype(block)::value;
    using Place = SensorPlace<Model, Index, b>;
    using Space = typename Place::Sensor;
    Label label = Own::sensors[b];
    if (Space::geometry == Geometry::rotation && label.axes == nullptr) label.axes = "qw qx qy qz";
    source.sensors.push_back({.name = label.name,
                              .unit = label.unit,
                              .columns = axes_of(label, Space::size),
                              .assumed = label.assumed || is_constraint,
                              .sense = label.sense,
                              .quantity = quantity_for(label.name, label.quantity),
                              .geometry = Space::geometry,
                              .size = Space::size,
                              .dof = Place::dof,
                              .index = Place::sensor,
                              .first_channel = Place::channel,
                              .first_reading = Sensors::template size_before<b>,
                              .first_bias = Place::has_bias_state ? Place::bias : -1});
  });
  return source;
}

}  // namespace kfleet
