#pragma once

// A model's functions evaluated on dual numbers: their values with their Jacobians.

#include "kernels/math/dense_rows.hpp"
#include "kernels/model/shape.hpp"

namespace kfleet {

/// A process or a measurement with tangent_at() and tangent_times(): see applied_transition.hpp.
template <class Function>
concept AppliesJacobian = requires {
  Function::applies_jacobian;
};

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
KFLEET_FN auto residual_of(const Motion& core, const Readings& readings, const AnyScene& scene) {
  if constexpr (requires { Measurement::mismatch(core, readings, scene); }) {
    return Measurement::mismatch(core, readings, scene);
  } else {
    return Measurement::Sensors::minus(Measurement::predict(core, scene), readings);
  }
}

/// The motion after a step of `dt`, with the derivatives of F.
template <class Model, class T, class ModelParameters>
KFLEET_FN auto linearize_process(const T* state, const T* inputs, const T& dt,
                                 const ModelParameters& model_parameters) {
  return Model::Process::step(Model::Motion::seed(state),
                              corrected_readings<Model, 0>(state, inputs), dt, model_parameters);
}

/// For a measurement whose H is too large to write out, and that says what a change of the state
/// does to it, as in applied_transition.hpp. None of its sensors reads a rotation.
template <class Model, int Source, class T>
KFLEET_FN auto linearize_in_loops(const T* state, const T* readings,
                                  const SceneOf<Model, T>& scene) {
  using Measurement = SourceOf<Model, Source>;
  using Sensors = typename Measurement::Sensors;
  constexpr int states = Shape<Model>::dof;
  const auto core = Model::Motion::load(state);
  Array<T, Sensors::size> corrected;
  Sensors::store(corrected_readings<Model, Source>(state, readings), corrected.data());
  const auto residual = residual_of<Measurement>(core, Sensors::load(corrected.data()), scene);
  const auto coefficients = Measurement::tangent_at(core, scene);

  DenseRows<T, Sensors::dof, states + Sensors::dof> dense;
  static_for<Sensors::dof>(
      [&](auto m) { dense.rows[m].value = get<decltype(m)::value>(residual); });
  for (auto& row : dense.rows) row.partials.fill(T(0));
  KFLEET_KEEP_LOOP
  for (int k = 0; k < states; ++k) {
    Array<T, states> change;
    change.fill(T(0));
    change[k] = T(1);
    const auto column = Measurement::tangent_times(coefficients, scene.parameters, change);
    for (int m = 0; m < Sensors::dof; ++m) dense.rows[m].partials[k] = column[m];
  }
  static_for<Sensors::count>([&](auto block) {
    using Place = SensorPlace<Model, Source, decltype(block)::value>;
    constexpr int first = Sensors::template dof_before<decltype(block)::value>;
    for (int axis = 0; axis < Place::dof; ++axis)
      dense.rows[first + axis].partials[Place::noise_slot + axis] += T(1);
  });
  return dense;
}

/// The negated innovation, with the derivatives of H.
template <class Model, int Source, class T>
KFLEET_FN auto linearize_measurement(const T* state, const T* readings,
                                     const SceneOf<Model, T>& scene) {
  using Sensors = SensorsOf<Model, Source>;
  if constexpr (AppliesJacobian<SourceOf<Model, Source>> && Sensors::size == Sensors::dof) {
    return linearize_in_loops<Model, Source>(state, readings, scene);
  } else {
    return residual_of<SourceOf<Model, Source>>(
        Model::Motion::seed(state), corrected_readings<Model, Source>(state, readings), scene);
  }
}

/// A triangle for each Correlated sensor. Without any it takes no room.
template <class T, int Cells>
struct Covariances {
  Array<T, Cells> covariance;
};
template <class T>
struct Covariances<T, 0> {};

/// The variances of a source's channels, and the slots through which they act.
template <class Model, int Source, class T>
struct ChannelNoise : Covariances<T, SensorsOf<Model, Source>::correlations> {
  using Sensors = SensorsOf<Model, Source>;
  static constexpr int channels = Sensors::dof;

  template <int Channel, int Block = Sensors::template block_of<Channel>>
  static constexpr int slot =
      SensorPlace<Model, Source, Block>::noise_slot + Channel - Sensors::template dof_before<Block>;

  template <int... Channel>
  KFLEET_FN static constexpr Slots all_slots(std::integer_sequence<int, Channel...> /*channels*/) {
    return ((Slots{1} << slot<Channel>) | ... | Slots{0});
  }

  static constexpr Slots slots = all_slots(std::make_integer_sequence<int, channels>{});

  Array<T, channels> variance;

  static constexpr bool takes_loops =
      Sensors::correlations > 0 || channels > most_unlooped_channels;

  /// A row of G R, by channel.
  template <class Row>
  KFLEET_FN Array<T, channels> times(const Row& row) const {
    Array<T, channels> product;
    product.fill(T(0));
    add_partials<slots_of<Row> & slots>(row, product);
    return product;
  }

  /// Calls body(channel, covariance) for the entries of a column of R that may not be zero.
  template <class Body>
  KFLEET_FN void for_each_in_column(int channel, const Body& body) const {
    body(channel, variance[channel]);
    if constexpr (Sensors::correlations > 0) {
      static_for<Sensors::count>([&](auto block) {
        constexpr int b = decltype(block)::value;
        constexpr int first = Sensors::template dof_before<b>;
        constexpr int axes = correlations_of<typename Sensors::template At<b>> == 0
                                 ? 0
                                 : Sensors::template At<b>::dof;
        for (int axis = 0; axis < axes && channel >= first && channel < first + axes; ++axis)
          body(first + axis, this->covariance[Sensors::template correlations_before<b> +
                                              triangle_index(axis, channel - first)]);
      });
    }
  }

  /// The same as times(), added to a row that is ordered by slot.
  template <class Row>
  KFLEET_FN void add_by_slot(const Row& row, T* by_slot) const {
    const Array<T, channels> product = times(row);
    static_for<Sensors::count>([&](auto block) {
      using Place = SensorPlace<Model, Source, decltype(block)::value>;
      KFLEET_UNROLL
      for (int axis = 0; axis < Place::dof; ++axis)
        by_slot[Place::noise_slot + axis] +=
            product[Sensors::template dof_before<decltype(block)::value> + axis];
    });
  }

 private:
  template <int Slot, int... Channel>
  KFLEET_FN static constexpr int channel_at(std::integer_sequence<int, Channel...> /*channels*/) {
    return ((slot<Channel> == Slot ? Channel : 0) + ... + 0);
  }

  template <Slots Rest, class Row>
  KFLEET_FN void add_partials([[maybe_unused]] const Row& row,
                              [[maybe_unused]] Array<T, channels>& product) const {
    if constexpr (Rest != 0) {
      constexpr int channel =
          channel_at<slot_at<Rest, 0>>(std::make_integer_sequence<int, channels>{});
      constexpr int block = Sensors::template block_of<channel>;
      using Space = typename Sensors::template At<block>;
      const T& by_channel = partial<slot_at<Rest, 0>>(row);
      if constexpr (correlations_of<Space> != 0) {
        constexpr int first = Sensors::template dof_before<block>;
        KFLEET_UNROLL
        for (int axis = 0; axis < Space::dof; ++axis)
          product[first + axis] +=
              by_channel * this->covariance[Sensors::template correlations_before<block> +
                                            triangle_index(axis, channel - first)];
      } else {
        product[channel] = by_channel * variance[channel];
      }
      add_partials<(Rest & (Rest - 1))>(row, product);
    }
  }
};

}  // namespace kfleet
