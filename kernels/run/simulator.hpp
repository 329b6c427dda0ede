#pragma once

#include "kernels/filter/bias.hpp"
#include "kernels/random/streams.hpp"
#include "kernels/run/context.hpp"

namespace kfleet {

/// The part of the world that is an instance's own: its sensors' true biases and their noise.
template <class Model, class Context>
class Simulator {
  using Whole = Shape<Model>;
  using T = typename Context::Scalar;
  using Real = typename Context::Real;

 public:
  KFLEET_FN explicit Simulator(Context& context) {
    const Parameters<Model, Context> parameters(context);
    const auto draws = context.template normals<Whole::channels>(Streams::initial_bias, 0);
    KFLEET_UNROLL
    for (int c = 0; c < Whole::channels; ++c) {
      biases_[c] = parameters.world(c, ChannelField::bias) +
                   parameters.world(c, ChannelField::bias_sigma) * draws[c];
    }
  }

  /// Reading `number` of an event: its ideal value plus bias and noise, unless it was recorded.
  template <int Source>
  KFLEET_FN auto read(Context& context, const Event& event, const Real* ideal, int number,
                      const T& noise_factor = T(1)) const {
    using Sensors = SensorsOf<Model, Source>;
    auto reading = broadcast<T, Sensors::size>(ideal);
    if ((event.flags & Event::simulated) == 0) return reading;

    const Parameters<Model, Context> parameters(context);
    const T root_rate(
        context.launch().timeline.values[event.values + EventValues::root_sample_rate]);
    auto error =
        context.template normals<Sensors::dof>(Streams::readings(Source), event.sample + number);
    KFLEET_UNROLL
    for (int i = 0; i < Sensors::dof; ++i) {
      const int c = Whole::template channels_before<Source> + i;
      const T sigma = parameters.world(c, ChannelField::noise) +
                      parameters.world(c, ChannelField::density) * root_rate;
      error[i] = biases_[c] + noise_factor * sigma * error[i];
    }
    Sensors::plus(reading.data(), error.data());
    return reading;
  }

  KFLEET_FN void walk_biases(Context& context, const Event& event) {
    const Parameters<Model, Context> parameters(context);
    const Switches& switches = context.launch().switches;
    const Real* const values = context.launch().timeline.values + event.values;
    for_each_sensor<Model>([&](auto place) {
      using Place = decltype(place);
      if (((switches.walking_sensors >> Place::sensor) & 1U) == 0) return;
      const auto draws =
          context.template normals<Place::dof>(Streams::bias_walk(Place::sensor), event.step);
      KFLEET_UNROLL
      for (int i = 0; i < Place::dof; ++i) {
        const int c = Place::channel + i;
        T root_time(values[EventValues::root_dt]);
        if (switches.true_biases_decay) {
          const auto decay = bias_decay(parameters.world(c, ChannelField::bias_decay_rate),
                                        T(values[EventValues::dt]));
          biases_[c] *= decay.kept;
          root_time = sqrt(decay.walk_time);
        }
        biases_[c] += parameters.world(c, ChannelField::bias_walk) * root_time * draws[i];
      }
    });
  }

  /// The timeline's true state with this instance's biases added.
  KFLEET_FN Array<T, Whole::size> truth(const Real* shared_truth) const {
    auto state = broadcast<T, Whole::size>(shared_truth);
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
  Array<T, Whole::channels> biases_;
};

}  // namespace kfleet
