#pragma once

#include "kernels/filter/bias.hpp"
#include "kernels/random/streams.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// The part of the truth model that is an instance's own: its sensors' true biases and their noise,
/// and the truth itself where noise drives it.
template <class Model, class Context>
class Simulator {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;
  using TruthModel = TruthModelOf<Model>;
  using Motion = typename TruthModel::Motion;
  static constexpr int own_size = Whole::propagates_truth ? Motion::size : 0;
  static constexpr int shown_size = Whole::propagates_truth ? Model::Motion::size : 0;
  static constexpr int true_inputs = layout_of<Model>().true_inputs;

 public:
  Simulator() = default;
  KFLEET_FN explicit Simulator(Context& context) {
    const Parameters<Model, Context> parameters(context);
    const auto draws = context.template normals<Whole::channels>(Streams::initial_bias, 0);
    KFLEET_UNROLL
    for (int c = 0; c < Whole::channels; ++c) {
      biases_[c] = parameters.truth(c, ChannelField::bias) +
                   parameters.truth(c, ChannelField::bias_sigma) * draws[c];
    }
    static_for<own_size>([&](int i) {
      core_[i] = i < shown_size
                     ? T(context.values()[Layout::initial_truth + i])
                     : context.parameter(layout_of<Model>().hidden_start(i - shown_size));
    });
    driving_.fill(T(0));
    steps_truth_.fill(Uses<Model>::switches(context).steps_truth);
  }

  /// Reading `number` of an event: its ideal value plus bias and noise, unless it was recorded.
  /// With `Apart`, each member of a team may read another.
  template <int Source, bool Apart = false>
  KFLEET_FN auto read(Context& context, const Event& event, const Real* ideal, int number,
                      const T& noise_factor = T(1)) const {
    using Sensors = SensorsOf<Model, Source>;
    auto reading = broadcast<T, Sensors::size>(ideal);
    if (!Uses<Model>::template simulates<Source>(event)) {
      if (!Uses<Model>::own_readings(context)) return reading;
      return own_values<T, Sensors::size>(context, ideal);
    }
    const Parameters<Model, Context> parameters(context);
    if constexpr (Whole::propagates_truth && Source > 0) {
      if (steps_truth())
        sense<Source>(parameters.true_model_parameters(context.values() + event.values), ideal,
                      reading.data());
    }
    const T root_rate(context.values()[event.values + EventValues::root_sample_rate]);
    const std::uint32_t sample = event.sample + number;
    auto error =
        Apart ? context.template own_normals<Sensors::dof>(Streams::readings(Source), sample)
              : context.template normals<Sensors::dof>(Index<Streams::readings(Source)>{}, sample);
    parameters.template correlate<Sensors, Whole::template correlations_before<Source>>(
        error.data());
    if constexpr (reading_traits_of<Model>().has_outliers && Source > 0)
      enlarge_outliers<Source>(context, sample, error.data());
    KFLEET_UNROLL
    for (int i = 0; i < Sensors::dof; ++i) {
      const int c = Whole::template channels_before<Source> + i;
      const T sigma = parameters.truth(c, ChannelField::noise) +
                      parameters.truth(c, ChannelField::density) * root_rate;
      error[i] = biases_[c] + noise_factor * sigma * error[i];
    }
    Sensors::plus(reading.data(), error.data());
    return reading;
  }

  /// The inputs of a step. A truth of its own moves by their ideal values less their errors, and
  /// the filter knows only the ideal values.
  KFLEET_FN auto step(Context& context, const Event& event, const Real* values) {
    using Inputs = SensorsOf<Model, 0>;
    const auto inputs = read<0>(context, event, values + EventValues::inputs, 0);
    walk_biases(context, event);
    if constexpr (Whole::propagates_truth) {
      if (!steps_truth()) return inputs;
      const auto ideal = broadcast<T, Inputs::size>(values + EventValues::inputs);
      Array<T, Inputs::size> driving;
      static_for<Inputs::size>([&](int i) { driving[i] = ideal[i] - (inputs[i] - ideal[i]); });
      const bool disturbs = Uses<Model>::switches(context).has_process_noise;
      const NoiseTimes<Real> seconds = Uses<Model>::noise_times(context, values);
      // One draw, half before the step and half after it, is as if it came in the middle.
      Array<T, Motion::dof> push;
      push.fill(T(0));
      if (disturbs)
        push = disturbance(context, event, T(seconds.before > 0 ? seconds.root / 2 : seconds.root));
      if (disturbs && seconds.before > 0) Motion::plus(core_.data(), push.data());
      Motion::store(
          TruthModel::Process::step(
              Motion::load(core_.data()), Inputs::load(driving.data()), T(values[EventValues::dt]),
              Parameters<Model, Context>(context).true_model_parameters(values)),
          core_.data());
      static_for<true_inputs>([&](int i) { driving_[i] = driving[i]; });
      if (disturbs) Motion::plus(core_.data(), push.data());
      return ideal;
    } else {
      return inputs;
    }
  }

  KFLEET_FN void serialize(Serializer<Context>& serializer) {
    serializer(biases_);
    serializer(core_);
    serializer(driving_);
  }

  KFLEET_FN void walk_biases(Context& context, const Event& event) {
    const Parameters<Model, Context> parameters(context);
    const Switches switches = Uses<Model>::switches(context);
    const Real* const values = context.values() + event.values;
    for_each_sensor<Model>([&](auto place) {
      using Place = decltype(place);
      if (((switches.walking_sensors >> Place::sensor) & 1U) == 0) return;
      const auto draws = context.template normals<Place::dof>(
          Index<Streams::bias_walk(Place::sensor)>{}, event.step);
      KFLEET_UNROLL
      for (int i = 0; i < Place::dof; ++i) {
        const int c = Place::channel + i;
        T root_time(values[EventValues::root_dt]);
        if (switches.true_biases_decay) {
          const auto decay = bias_decay(parameters.truth(c, ChannelField::bias_decay_rate),
                                        T(values[EventValues::dt]));
          biases_[c] *= decay.kept;
          root_time = sqrt(decay.walk_time);
        }
        biases_[c] += parameters.truth(c, ChannelField::bias_walk) * root_time * draws[i];
      }
    });
  }

  /// The timeline's true state with this instance's biases added.
  KFLEET_FN Array<T, Whole::size> truth(const Real* shared_truth) const {
    return truth(broadcast<T, Whole::size>(shared_truth));
  }

  KFLEET_FN Array<T, Whole::size> truth(Array<T, Whole::size> state) const {
    static_for<shown_size>([&](int i) {
      if (steps_truth()) state[i] = core_[i];
    });
    for_each_sensor<Model>([&](auto place) {
      using Place = decltype(place);
      if constexpr (Place::has_bias_state) {
        KFLEET_UNROLL
        for (int i = 0; i < Place::dof; ++i) {
          state[Place::stored_bias + i] += biases_[Place::channel + i];
        }
      }
    });
    return state;
  }

 private:
  KFLEET_FN bool steps_truth() const {
    constexpr bool always = usage_of<Model>().switches.steps_truth;
    return Whole::propagates_truth && (Lean<Model> ? always : steps_truth_[0]);
  }

  /// The sensors of a measurement share one draw, so that they go wild together.
  template <int Source>
  KFLEET_FN static void enlarge_outliers(Context& context, std::uint32_t sample, T* normals) {
    const T draw =
        context.template own_normals<1>(Streams::outliers(Whole::sensors, Source), sample)[0];
    for (int i = 0; i < SensorsOf<Model, Source>::dof; ++i) {
      const auto of = [&](OutlierField field) {
        return context.parameter(
            layout_of<Model>().outlier(Whole::template channels_before<Source> + i, field));
      };
      normals[i] *= select(draw < of(OutlierField::below), of(OutlierField::factor), T(1));
    }
  }

  KFLEET_FN static auto disturbance(Context& context, const Event& event, const T& root_seconds) {
    const Parameters<Model, Context> parameters(context);
    auto push = context.template normals<Motion::dof>(Index<Streams::wandering(Whole::sensors)>{},
                                                      event.step);
    static_for<Motion::dof>([&](int i) {
      constexpr int shown = Model::Motion::dof;
      const T density = i < shown ? parameters.state(i, StateField::true_process_noise)
                                  : context.parameter(layout_of<Model>().hidden_noise(i - shown));
      push[i] *= density * root_seconds;
    });
    return push;
  }

  template <int Source>
  KFLEET_FN void sense(const ParametersOf<Model, T>& model_parameters,
                       [[maybe_unused]] const Real* ideal, T* reading) const {
    SceneOf<Model, T> scene{model_parameters, {T(0), T(0), T(0)}, core_.data(), driving_.data()};
    if constexpr (sights_landmarks<SourceOf<Model, Source>>) {
      scene.landmark = Vector<3>::load(broadcast<T, 3>(ideal - EventValues::landmark_size).data());
    }
    SensorsOf<Model, Source>::store(
        SourceOf<TruthModel, Source>::predict(Motion::load(core_.data()), scene), reading);
  }

  Array<T, Whole::channels> biases_;
  ArrayIfAny<T, own_size> core_;
  ArrayIfAny<T, true_inputs> driving_;
  ArrayIfAny<bool, Whole::propagates_truth && !Lean<Model> ? 1 : 0> steps_truth_;
};

}  // namespace kfleet
