#pragma once

// A user's model from its labels.

#include "kfleet/model.hpp"
#include "models/describe.hpp"

namespace kfleet {

/// A few names have a meaning: they get the RMSEs, the path and the poses of a vehicle.
inline Role role_of(const std::string& name, Geometry geometry, int dof) {
  if (geometry == Geometry::linear)
    return name == "position" ? Role::position : name == "velocity" ? Role::velocity : Role::other;
  return (name == "heading" || name == "attitude") && dof != 2 ? Role::attitude : Role::other;
}

template <class Model>
Numbers own_vehicle([[maybe_unused]] const Settings& settings,
                    [[maybe_unused]] const std::string& side) {
  Numbers numbers;
  if constexpr (Shape<Model>::vehicle_size > 0) {
    for (const Label& label : Model::parameters)
      numbers.push_back(settings.number(side + "vehicle." + label.name));
  }
  return numbers;
}

template <class Model>
ModelInfo describe_own(const std::string& name) {
  ModelInfo info{.name = name, .summary = "A model from a plugin", .vehicle = own_vehicle<Model>};
  static_for<Model::Motion::count>([&](auto b) {
    using Space = typename Model::Motion::template At<decltype(b)::value>;
    const Label& label = Model::states[b];
    std::vector<std::string> states =
        Space::dof == 1 ? std::vector<std::string>{label.name} : axes_of(label.name);
    states.resize(Space::dof);
    info.description.motion.push_back(
        {label.name, label.unit, role_of(label.name, Space::geometry, Space::dof), states});
  });
  static_for<Shape<Model>::sources>([&](auto s) {
    using Own = SourceOf<Model, decltype(s)::value>;
    Source& source = info.description.sources.emplace_back(Source{Own::name});
    static_for<Own::Sensors::count>([&](auto b) {
      Sensor& sensor =
          source.sensors.emplace_back(Sensor{Own::sensors[b].name, Own::sensors[b].unit});
      if (Own::Sensors::template At<decltype(b)::value>::geometry == Geometry::rotation)
        sensor.columns = {"qw", "qx", "qy", "qz"};
    });
  });
  if constexpr (Shape<Model>::vehicle_size > 0) {
    for (const Label& label : Model::parameters)
      info.keys.push_back(number_key(std::string("vehicle.") + label.name, label.unit, Bound::any,
                                     "A parameter of the model"));
  }
  return describe<Model>(info);
}

}  // namespace kfleet
