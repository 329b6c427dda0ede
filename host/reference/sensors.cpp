#include "host/reference/sensors.hpp"

#include <cmath>

namespace kfleet {

double gathered_variance(double rate, double dt) {
  return rate == 0 ? dt : -std::expm1(-2 * rate * dt) / (2 * rate);
}

ReferenceSensors::ReferenceSensors(const ReferenceSetup& setup) : setup_(setup) {
  for (int c = 0; c < setup.description.layout.channels; ++c) {
    biases_.push_back(setup.world(c, ChannelField::bias) +
                      setup.world(c, ChannelField::bias_sigma) *
                          setup.normal(Streams::initial_bias, c));
  }
}

Numbers ReferenceSensors::initial_estimate() const {
  const Layout& layout = setup_.description.layout;
  Numbers error(layout.dof);
  for (int i = 0; i < setup_.description.motion_dof; ++i) {
    error[i] =
        setup_.state(i, StateField::initial_spread) * setup_.normal(Streams::initial_error, i);
  }
  const double* const start = setup_.values + layout.initial_estimate();
  return setup_.functions.plus({start, start + layout.size}, error);
}

const double* ReferenceSensors::entry(const Event& event, int number) const {
  const double* const values = setup_.values + event.values;
  if (event.kind == Event::predict) return values + EventValues::inputs;
  const Source& source = setup_.description.sources[event.kind];
  const std::ptrdiff_t stride =
      source.size + (source.sights_landmarks ? EventValues::landmark_size : 0);
  return values + EventValues::readings + number * stride;
}

const double* ReferenceSensors::landmark(const Event& event, int number) const {
  return setup_.description.sources[event.kind].sights_landmarks ? entry(event, number) : nullptr;
}

Numbers ReferenceSensors::read(const Event& event, int number) const {
  const Source& source = setup_.description.sources[event.kind];
  const double* const ideal =
      entry(event, number) + (source.sights_landmarks ? EventValues::landmark_size : 0);
  Numbers reading(ideal, ideal + source.size);
  if ((event.flags & Event::simulated) == 0) return reading;

  const double root_rate = setup_.values[event.values + EventValues::root_sample_rate];
  Numbers error(source.dof);
  for (int i = 0; i < source.dof; ++i) {
    const int c = source.sensors[0].first_channel + i;
    const double sigma =
        setup_.world(c, ChannelField::noise) + setup_.world(c, ChannelField::density) * root_rate;
    error[i] = biases_[c] + sigma * setup_.normal(Streams::readings(event.kind),
                                                  (event.sample + number) * source.dof + i);
  }
  return setup_.functions.reading_plus(event.kind, reading, error);
}

void ReferenceSensors::walk_biases(const Event& event) {
  const double dt = setup_.values[event.values + EventValues::dt];
  for (const Source& source : setup_.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof; ++axis) {
        const int c = sensor.first_channel + axis;
        const double rate = setup_.world(c, ChannelField::bias_decay_rate);
        const double walk = setup_.world(c, ChannelField::bias_walk);
        biases_[c] *= std::exp(-rate * dt);
        if (walk == 0) continue;
        biases_[c] +=
            walk * std::sqrt(gathered_variance(rate, dt)) *
            setup_.normal(Streams::bias_walk(sensor.index), event.step * sensor.dof + axis);
      }
    }
  }
}

Numbers ReferenceSensors::truth(std::uint32_t place) const {
  const double* const shared = setup_.values + place;
  Numbers state(shared, shared + setup_.description.layout.size);
  setup_.for_each_bias([&](int bias, int channel) {
    state[setup_.description.motion_size + bias] += biases_[channel];
  });
  return state;
}

}  // namespace kfleet
