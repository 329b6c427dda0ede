#include "host/engine/reference/sensors.hpp"

#include <cmath>

namespace kfleet {

double gathered_variance(double rate, double dt) {
  return rate == 0 ? dt : -std::expm1(-2 * rate * dt) / (2 * rate);
}

ReferenceSensors::ReferenceSensors(const ReferenceSetup& setup)
    : setup_(setup), wandered_(setup.description.wandering_dof) {
  for (const Source& source : setup.description.sources)
    sensors_ += static_cast<int>(source.sensors.size());
  if (setup.description.steps_truth)
    motion_.assign(setup.values, setup.values + setup.description.motion_size);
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
        setup_.state(i, StateField::initial_spread) * setup_.normal(Streams::initial_error, i) +
        setup_.state(i, StateField::initial_offset);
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

bool ReferenceSensors::is_mapped(const Event& event) const {
  return setup_.description.maps() && setup_.description.sources[event.kind].sights_landmarks;
}

bool ReferenceSensors::is_present(const Event& event, int number) const {
  if (!is_mapped(event)) return true;
  const bool simulated = (event.flags & Event::simulated) != 0;
  const double draw =
      simulated ? setup_.normal(Streams::detection(sensors_), event.sample + number) : 0;
  return draw < entry(event, number)[MapEntry::threshold];
}

Numbers ReferenceSensors::clutter(const Event& event, int number) const {
  const int dof = setup_.description.layout.landmark_dof;
  Numbers shares(dof);
  for (int a = 0; a < dof; ++a) {
    const std::uint32_t first = 2 * ((event.sample + number) * dof + a);
    shares[a] = std::atan2(setup_.normal(Streams::clutter(sensors_), first),
                           setup_.normal(Streams::clutter(sensors_), first + 1)) /
                pi;
  }
  return setup_.functions.map()->clutter(shares, setup_.reach());
}

/// What a measurement reads more for its truth having wandered.
Numbers ReferenceSensors::wandering_of(const Event& event, int number) const {
  const double* const shared = entry(event, event.readings);
  const Numbers before(shared, shared + setup_.description.layout.size);
  const Numbers after = truth(shared - setup_.values);
  const Numbers vehicle = setup_.vehicle();
  const Surroundings around{vehicle, landmark(event, number), before};
  return setup_.functions.mismatch(event.kind, after,
                                   setup_.functions.predict(event.kind, before, around), around);
}

const double* ReferenceSensors::landmark(const Event& event, int number) const {
  if (is_mapped(event)) {
    const double which = identity(event, number);
    const bool simulated = (event.flags & Event::simulated) != 0;
    return simulated && which >= 0 ? setup_.landmark(static_cast<int>(which)) : nullptr;
  }
  return setup_.description.sources[event.kind].sights_landmarks ? entry(event, number) : nullptr;
}

Numbers ReferenceSensors::read(const Event& event, int number) const {
  const Source& source = setup_.description.sources[event.kind];
  const double* const ideal =
      entry(event, number) + (source.sights_landmarks ? EventValues::landmark_size : 0);
  if ((event.flags & Event::simulated) == 0) {
    const double* const own =
        setup_.readings == nullptr ? ideal : setup_.readings + (ideal - setup_.values);
    return {own, own + source.size};
  }
  if (is_mapped(event) && identity(event, number) < 0) return clutter(event, number);
  Numbers reading(ideal, ideal + source.size);
  if (!motion_.empty()) {
    if (event.kind == Event::predict) return reading;
    reading = setup_.functions.predict(event.kind, motion_,
                                       {setup_.true_vehicle(), landmark(event, number), motion_});
  }
  if (setup_.truth_wanders && event.kind != Event::predict) {
    reading = setup_.functions.reading_plus(event.kind, reading, wandering_of(event, number));
  }
  return with_errors(event, number, reading);
}

Numbers ReferenceSensors::with_errors(const Event& event, int number,
                                      const Numbers& reading) const {
  const Source& source = setup_.description.sources[event.kind];
  const double factor = is_mapped(event) ? noise_factor(event, number) : 1;

  const double root_rate = setup_.values[event.values + EventValues::root_sample_rate];
  Numbers error(source.dof);
  for (int i = 0; i < source.dof; ++i) {
    const int c = source.sensors[0].first_channel + i;
    const double sigma =
        setup_.world(c, ChannelField::noise) + setup_.world(c, ChannelField::density) * root_rate;
    error[i] = biases_[c] + factor * sigma *
                                setup_.normal(Streams::readings(event.kind),
                                              (event.sample + number) * source.dof + i);
  }
  return setup_.functions.reading_plus(event.kind, reading, error);
}

void ReferenceSensors::walk_biases(const Event& event) {
  const double dt = setup_.values[event.values + EventValues::dt];
  if (!motion_.empty()) {
    Numbers driving = read(event, 0);
    const Numbers erring = with_errors(event, 0, driving);
    for (std::size_t i = 0; i < driving.size(); ++i) driving[i] -= erring[i] - driving[i];
    motion_ = setup_.functions.step(motion_, driving, dt, setup_.true_vehicle());
    const int dof = setup_.description.motion_dof;
    Numbers push(setup_.description.layout.dof);
    for (int i = 0; i < dof; ++i) {
      push[i] = setup_.state(i, StateField::true_process_noise) * std::sqrt(dt) *
                setup_.normal(Streams::wandering(sensors_), event.step * dof + i);
    }
    if (push != Numbers(push.size())) {
      motion_.resize(setup_.description.layout.size);
      motion_ = setup_.functions.plus(motion_, push);
      motion_.resize(setup_.description.motion_size);
    }
  }
  if (setup_.truth_wanders) {
    Numbers normals(wandered_.size());
    for (std::size_t i = 0; i < normals.size(); ++i) {
      normals[i] = setup_.normal(Streams::wandering(sensors_), event.step * normals.size() + i);
    }
    wandered_ = setup_.functions.wander(wandered_, normals, dt, setup_.vehicle());
  }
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
  std::copy(motion_.begin(), motion_.end(), state.begin());
  for (std::size_t i = 0; i < wandered_.size(); ++i) state[i] += wandered_[i];
  setup_.for_each_bias([&](int bias, int channel) {
    state[setup_.description.motion_size + bias] += biases_[channel];
  });
  return state;
}

}  // namespace kfleet
