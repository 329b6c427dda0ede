#pragma once

// What the filter knows of its sensors' errors comes off each reading before it is used. A bias
// state is then the bias of the corrected reading, and is scored as that.

#include "kernels/run/context.hpp"

namespace kfleet {

/// Undoes the known scale and misalignment of one sensor's numbers.
template <class Place, class Model, class Context, class T>
KFLEET_FN void undo_distortion(const Parameters<Model, Context>& parameters, T* numbers) {
  if constexpr (Place::Sensor::geometry == Geometry::linear && Place::dof <= 3) {
    Array<T, Place::dof> raw;
    static_for<Place::dof>([&](int axis) { raw[axis] = numbers[axis]; });
    static_for<Place::dof * Place::dof>([&](int cell) {
      const int axis = cell / Place::dof;
      const int by = cell % Place::dof;
      const auto field = static_cast<CorrectionField>(static_cast<int>(CorrectionField::by_x) + by);
      numbers[axis] += parameters.correction(Place::channel + axis, field) * raw[by];
    });
  }
}

/// The argument is a copy, which lets the caller keep its own in registers.
template <class Model, int Source, class Context, class T, int Size>
KFLEET_RARE Array<T, Size> without_known_errors(const Context& context, Array<T, Size> reading) {
  using Sensors = SensorsOf<Model, Source>;
  const Parameters<Model, Context> parameters(context);
  Array<T, Sensors::dof> step;
  static_for<Sensors::dof>([&](int i) {
    step[i] = -parameters.correction(Shape<Model>::template channels_before<Source> + i,
                                     CorrectionField::bias);
  });
  Sensors::plus(reading.data(), step.data());
  static_for<Sensors::count>([&](auto block) {
    constexpr int b = decltype(block)::value;
    undo_distortion<SensorPlace<Model, Source, b>>(
        parameters, reading.data() + Sensors::template size_before<b>);
  });
  return reading;
}

template <class Model, class Context, class T, int Size>
KFLEET_RARE Array<T, Size> with_undistorted_biases(const Context& context, Array<T, Size> state) {
  for_each_sensor<Model>([&](auto place) {
    using Place = decltype(place);
    if constexpr (Place::has_bias_state)
      undo_distortion<Place>(Parameters<Model, Context>(context),
                             state.data() + Place::stored_bias);
  });
  return state;
}

template <class Model, int Source, class Context, class T, int Size>
KFLEET_FN Array<T, Size> corrected(const Context& context, const Array<T, Size>& reading) {
  if (Uses<Model>::switches(context).corrects_readings) [[unlikely]] {
    return without_known_errors<Model, Source>(context, reading.item_by_item()).item_by_item();
  }
  return reading.item_by_item();
}

/// The true state as the filter should find it.
template <class Model, class Context, class T, int Size>
KFLEET_FN Array<T, Size> corrected_truth(const Context& context, const Array<T, Size>& truth) {
  if (Uses<Model>::switches(context).corrects_readings) [[unlikely]] {
    return with_undistorted_biases<Model>(context, truth.item_by_item()).item_by_item();
  }
  return truth.item_by_item();
}

}  // namespace kfleet
