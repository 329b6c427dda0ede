#pragma once

// A model's functions evaluated on dual numbers: their values with their Jacobians.

#include "kernels/model/shape.hpp"

namespace kfleet {

/// A source's readings less their estimated biases, as variables in their noise slots.
template <class Model, int Source, class T>
KFLEET_FN auto corrected_readings(const T* state, const T* readings) {
  using Sensors = SensorsOf<Model, Source>;
  return generate<Sensors::count>([&](auto block) {
    using Place = SensorPlace<Model, Source, decltype(block)::value>;
    using Space = typename Place::Sensor;
    constexpr int first = Sensors::template size_before<decltype(block)::value>;
    Array<T, Space::size> corrected;
    KFLEET_UNROLL
    for (int i = 0; i < Space::size; ++i) {
      corrected[i] = readings[first + i];
      if constexpr (Place::has_bias_state) corrected[i] -= state[Place::stored_bias + i];
    }
    return Space::template seed<Place::noise_slot>(corrected.data(), T(-1));
  });
}

/// Prediction − reading, as a tuple of numbers. A measurement that cannot predict its readings one
/// by one gives this itself.
template <class Measurement, class Motion, class Readings, class AnyScene>
KFLEET_FN auto mismatch_of(const Motion& motion, const Readings& readings, const AnyScene& scene) {
  if constexpr (requires { Measurement::mismatch(motion, readings, scene); }) {
    return Measurement::mismatch(motion, readings, scene);
  } else {
    return Measurement::Sensors::minus(Measurement::predict(motion, scene), readings);
  }
}

/// The motion after a step of `dt`, with the slopes of F.
template <class Model, class T, class Vehicle>
KFLEET_FN auto linearize_process(const T* state, const T* inputs, const T& dt,
                                 const Vehicle& vehicle) {
  return Model::Process::step(Model::Motion::seed(state),
                              corrected_readings<Model, 0>(state, inputs), dt, vehicle);
}

/// The negated innovation, with the slopes of H.
template <class Model, int Source, class T>
KFLEET_FN auto linearize_measurement(const T* state, const T* readings,
                                     const Scene<Model, T>& scene) {
  return mismatch_of<SourceOf<Model, Source>>(
      Model::Motion::seed(state), corrected_readings<Model, Source>(state, readings), scene);
}

/// The variances of a source's channels, and the slots through which they act.
template <class Model, int Source, class T>
struct ChannelNoise {
  using Sensors = SensorsOf<Model, Source>;
  static constexpr int channels = Sensors::dof;

  template <int Channel, int Block = Sensors::template block_of<Channel>>
  static constexpr int slot =
      SensorPlace<Model, Source, Block>::noise_slot + Channel - Sensors::template dof_before<Block>;

  Array<T, channels> variance;
};

}  // namespace kfleet
