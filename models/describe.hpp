#pragma once

// Completes a model's names with what its types say.

#include <stdexcept>

#include "kernels/run/context.hpp"
#include "models/functions_of.hpp"
#include "models/kinematics.hpp"
#include "models/model_info.hpp"

namespace kfleet {

template <class Model, int Index>
constexpr int innovation_rows() {
  if constexpr (Index == 0) {
    return 0;
  } else {
    const double* const none = nullptr;
    return decltype(linearize_measurement<Model, Index>(none, none, Scene<Model, double>{}))::size;
  }
}

template <class Model>
void describe_motion(Description& description) {
  using Motion = typename Model::Motion;
  static_for<Motion::count>([&](auto index) {
    constexpr int b = decltype(index)::value;
    using Space = typename Motion::template At<b>;
    StateBlock& block = description.motion.at(b);
    block.geometry = Space::geometry;
    block.size = Space::size;
    block.dof = Space::dof;
    block.first_stored = Motion::template size_before<b>;
    block.first_state = Motion::template dof_before<b>;
    if (block.states.size() != Space::dof) {
      throw std::logic_error(block.name + " needs a name for each degree of freedom");
    }
  });
  description.motion_size = Motion::size;
  description.motion_dof = Motion::dof;
}

template <class Model, int Index>
void describe_source(Source& source) {
  using Sensors = SensorsOf<Model, Index>;
  source.sights_landmarks = sights_landmarks<SourceOf<Model, Index>>;
  source.size = Sensors::size;
  source.dof = Sensors::dof;
  source.rows = innovation_rows<Model, Index>();
  static_for<Sensors::count>([&](auto block) {
    constexpr int b = decltype(block)::value;
    using Place = SensorPlace<Model, Index, b>;
    Sensor& sensor = source.sensors.at(b);
    sensor.geometry = Place::Sensor::geometry;
    sensor.size = Place::Sensor::size;
    sensor.dof = Place::dof;
    sensor.index = Place::sensor;
    sensor.first_channel = Place::channel;
    sensor.first_reading = Sensors::template size_before<b>;
    sensor.first_bias = Place::has_bias_state ? Place::bias : -1;
    sensor.assumed = sensor.assumed || source.use == SourceUse::assumed;
    for (auto axis = static_cast<int>(sensor.columns.size()); axis < sensor.size; ++axis) {
      sensor.columns.push_back(sensor.name + sensor.axis_suffix(axis));
    }
  });
}

template <class Model>
ModelInfo describe(ModelInfo info) {
  describe_motion<Model>(info.description);
  static_for<Shape<Model>::sources>([&](auto index) {
    describe_source<Model, decltype(index)::value>(info.description.sources.at(index));
  });
  info.description.layout = layout_of<Model>();
  info.description.wandering_dof = Shape<Model>::wandering_dof;
  info.description.offers_feedforward = Shape<Model>::offers_feedforward;
  info.functions = std::make_shared<FunctionsOf<Model>>();
  return info;
}

}  // namespace kfleet
