#include "host/engine/dense/sensors.hpp"

#include <cmath>
#include <numeric>

namespace kfleet {

double gathered_variance(double rate, double dt) {
  return rate == 0 ? dt : -std::expm1(-2 * rate * dt) / (2 * rate);
}

void DenseSetup::correlate(int first, std::span<double> draws) const {
  if (first < 0) return;
  const Numbers independent(draws.begin(), draws.end());
  for (int i = 0; i < std::ssize(draws); ++i) {
    const double* const row =
        parameters + description.layout.true_correlation(first + triangle_size(i));
    draws[i] = std::inner_product(row, row + i + 1, independent.begin(), 0.0);
  }
}

DenseSensors::DenseSensors(const DenseSetup& setup)
    : setup_(setup), wandered_(setup.description.wandering_dof) {
  for (const Source& source : setup.description.sources)
    sensors_ += static_cast<int>(source.sensors.size());
  if (const Layout& layout = setup.description.layout; setup.description.steps_truth) {
    core_.assign(setup.values, setup.values + setup.description.core_size);
    std::copy_n(setup.parameters + layout.hidden_start(0), layout.hidden_size,
                std::back_inserter(core_));
  }
  for (int c = 0; c < setup.description.layout.channels; ++c) {
    biases_.push_back(setup.truth(c, ChannelField::bias) +
                      setup.truth(c, ChannelField::bias_sigma) *
                          setup.normal(Streams::initial_bias, c));
  }
  if (setup.reading_traits().has_delays)
    late_ = std::vector(setup.description.sources.size(), *this);
}

void DenseSensors::catch_up(const Event& event) {
  if ((event.flags & Event::late) == 0) return;
  const double* const values = setup_.values + event.values;
  for (const Event& missed :
       std::span(&event + static_cast<int>(values[EventValues::first_missed]),
                 &event + static_cast<int>(values[EventValues::end_missed]))) {
    if (missed.kind == Event::predict) late_[event.kind].walk_biases(missed);
  }
}

Numbers DenseSensors::initial_estimate() const {
  const Layout& layout = setup_.description.layout;
  Numbers error(layout.dof);
  for (int i = 0; i < setup_.description.core_dof; ++i)
    error[i] = setup_.normal(Streams::initial_error, i);
  for (const StateBlock& block : setup_.description.core)
    setup_.correlate(block.first_correlation,
                     std::span(error).subspan(block.first_state, block.dof));
  for (int i = 0; i < setup_.description.core_dof; ++i) {
    error[i] = setup_.state(i, StateField::initial_spread) * error[i] +
               setup_.state(i, StateField::initial_offset);
  }
  const double* const start = setup_.values + layout.initial_estimate();
  return setup_.functions.plus({start, start + layout.size}, error);
}

const double* DenseSensors::entry(const Event& event, int number) const {
  const double* const values = setup_.values + event.values;
  if (event.kind == Event::predict) return values + EventValues::inputs;
  const Source& source = setup_.description.sources[event.kind];
  const std::ptrdiff_t stride =
      source.size + (source.sights_landmarks ? EventValues::landmark_size : 0);
  return values + EventValues::readings + number * stride;
}

bool DenseSensors::is_mapped(const Event& event) const {
  return setup_.description.maps() && setup_.description.sources[event.kind].sights_landmarks;
}

bool DenseSensors::is_present(const Event& event, int number) const {
  if (!is_mapped(event)) return true;
  const bool simulated = (event.flags & Event::simulated) != 0;
  const double draw =
      simulated ? setup_.normal(Streams::detection(sensors_), event.sample + number) : 0;
  return draw < entry(event, number)[MapEntry::threshold];
}

Numbers DenseSensors::clutter(const Event& event, int number) const {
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
Numbers DenseSensors::wandering_of(const Event& event, int number) const {
  const double* const shared = entry(event, event.readings);
  const Numbers before(shared, shared + setup_.description.layout.size);
  const Numbers after = truth(shared - setup_.values);
  const Numbers model_parameters = setup_.model_parameters();
  const Surroundings around{model_parameters, landmark(event, number), before};
  return setup_.functions.residual(event.kind, after,
                                   setup_.functions.predict(event.kind, before, around), around);
}

const double* DenseSensors::landmark(const Event& event, int number) const {
  if (is_mapped(event)) {
    const double which = identity(event, number);
    const bool simulated = (event.flags & Event::simulated) != 0;
    return simulated && which >= 0 ? setup_.landmark(static_cast<int>(which)) : nullptr;
  }
  return setup_.description.sources[event.kind].sights_landmarks ? entry(event, number) : nullptr;
}

Numbers DenseSensors::read(const Event& event, int number) const {
  if ((event.flags & Event::late) != 0 && !late_.empty())
    return late_[event.kind].read(event, number);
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
  if (!core_.empty()) {
    if (event.kind == Event::predict) return reading;
    reading = setup_.functions.truth_model().predict(
        event.kind, core_,
        {setup_.true_model_parameters(event), landmark(event, number), core_,
         driving_.empty() ? nullptr : driving_.data()});
  }
  if (setup_.truth_wanders && event.kind != Event::predict) {
    reading = setup_.functions.reading_plus(event.kind, reading, wandering_of(event, number));
  }
  return with_errors(event, number, reading);
}

Numbers DenseSensors::with_errors(const Event& event, int number, const Numbers& reading) const {
  const Source& source = setup_.description.sources[event.kind];
  const double factor = is_mapped(event) ? noise_factor(event, number) : 1;

  const double root_rate = setup_.values[event.values + EventValues::root_sample_rate];
  Numbers error(source.dof);
  for (int i = 0; i < source.dof; ++i)
    error[i] =
        setup_.normal(Streams::readings(event.kind), (event.sample + number) * source.dof + i);
  for (const Sensor& sensor : source.sensors)
    setup_.correlate(sensor.first_correlation,
                     std::span(error).subspan(
                         sensor.first_channel - source.sensors[0].first_channel, sensor.dof));
  for (int i = 0; i < source.dof; ++i) {
    const int c = source.sensors[0].first_channel + i;
    const double sigma =
        setup_.truth(c, ChannelField::noise) + setup_.truth(c, ChannelField::density) * root_rate;
    if (setup_.reading_traits().has_outliers && event.kind != Event::predict) {
      const auto of = [&](OutlierField field) {
        return setup_.parameters[setup_.description.layout.outlier(c, field)];
      };
      if (setup_.normal(Streams::outliers(sensors_, event.kind), event.sample + number) <
          of(OutlierField::below))
        error[i] *= of(OutlierField::factor);
    }
    error[i] = biases_[c] + factor * sigma * error[i];
  }
  return setup_.functions.reading_plus(event.kind, reading, error);
}

void DenseSensors::walk_biases(const Event& event) {
  const double dt = setup_.values[event.values + EventValues::dt];
  if (!core_.empty()) {
    Numbers driving = read(event, 0);
    const Numbers erring = with_errors(event, 0, driving);
    for (std::size_t i = 0; i < driving.size(); ++i) driving[i] -= erring[i] - driving[i];
    const Layout& layout = setup_.description.layout;
    if (layout.true_inputs > 0) driving_ = driving;
    const ModelFunctions& truth_model = setup_.functions.truth_model();
    const NoiseTimes<double> seconds = setup_.description.noise_times(setup_.values + event.values);
    const int shown = setup_.description.core_dof;
    const int dof = shown + layout.hidden_dof;
    Numbers push(layout.dof + layout.hidden_dof);
    for (int i = 0; i < dof; ++i) {
      const double density = i < shown ? setup_.state(i, StateField::true_process_noise)
                                       : setup_.parameters[layout.hidden_noise(i - shown)];
      push[i] = density * seconds.root / (seconds.before > 0 ? 2 : 1) *
                setup_.normal(Streams::wandering(sensors_), event.step * dof + i);
    }
    const auto disturb = [&] {
      if (push == Numbers(push.size())) return;
      const std::size_t size = core_.size();
      core_.resize(layout.size + layout.hidden_size);
      core_ = truth_model.plus(core_, push);
      core_.resize(size);
    };
    if (seconds.before > 0) disturb();
    core_ = truth_model.step(core_, driving, dt, setup_.true_model_parameters(event));
    disturb();
  }
  if (setup_.truth_wanders) {
    Numbers normals(wandered_.size());
    for (std::size_t i = 0; i < normals.size(); ++i) {
      normals[i] = setup_.normal(Streams::wandering(sensors_), event.step * normals.size() + i);
    }
    wandered_ = setup_.functions.wander(wandered_, normals, dt, setup_.model_parameters());
  }
  for (const Source& source : setup_.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof; ++axis) {
        const int c = sensor.first_channel + axis;
        const double rate = setup_.truth(c, ChannelField::bias_decay_rate);
        const double walk = setup_.truth(c, ChannelField::bias_walk);
        biases_[c] *= std::exp(-rate * dt);
        if (walk == 0) continue;
        biases_[c] +=
            walk * std::sqrt(gathered_variance(rate, dt)) *
            setup_.normal(Streams::bias_walk(sensor.index), event.step * sensor.dof + axis);
      }
    }
  }
}

Numbers DenseSensors::truth(std::uint32_t place) const {
  const double* const shared = setup_.values + place;
  Numbers state(shared, shared + setup_.description.layout.size);
  if (!core_.empty()) std::copy_n(core_.begin(), setup_.description.core_size, state.begin());
  for (std::size_t i = 0; i < wandered_.size(); ++i) state[i] += wandered_[i];
  setup_.for_each_bias([&](int bias, int channel) {
    state[setup_.description.core_size + bias] += biases_[channel];
  });
  return state;
}

}  // namespace kfleet
