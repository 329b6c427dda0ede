#include "host/analysis/budget/sources.hpp"

#include <Eigen/LU>

#include "host/engine/scenario/distortion.hpp"

namespace kfleet {

int ErrorSources::add(bool exists, const AnyKey& name, const AnyKey& key) {
  if (!exists) return -1;
  all.push_back({name.name(), key});
  return static_cast<int>(all.size()) - 1;
}

void ErrorSources::add_sensor(const Study& study, const Plan& plan, const Numbers& parameters,
                              const Sensor& sensor) {
  using enum ChannelField;
  const Layout& layout = plan.layout();
  const auto any = [&](const auto& place) {
    for (int c = sensor.first_channel; c < sensor.first_channel + sensor.dof; ++c) {
      if (parameters[place(c)] != 0) return true;
    }
    return false;
  };
  const auto has = [&](ChannelField field) {
    return any([&](int c) { return Layout::truth(c, field); });
  };
  const auto key = [&](const auto& family) -> AnyKey { return family.of(sensor); };
  SensorErrors errors{&sensor};
  errors.correction = distortion_of(study, sensor, Side::filter).inverse();
  Eigen::MatrixXd own = distortion_of(study, sensor, Side::truth);
  // A state for the scale has its true value already.
  if (std::ranges::count(plan.description.core, sensor.name + "_scale", &StateBlock::name) > 0) {
    own = errors.correction.inverse();
    errors.distortion.setZero(sensor.dof, sensor.dof);
  } else {
    errors.distortion =
        (errors.correction * own - Eigen::MatrixXd::Identity(sensor.dof, sensor.dof))
            .unaryExpr([](double x) { return std::abs(x) < 1e-14 ? 0 : x; });
  }
  distortions.back().block(sensor.first_reading, sensor.first_reading, sensor.dof, sensor.dof) =
      own;

  const AnyKey noise_key = study.has(key(keys::sensor.covariance)) ? key(keys::sensor.noise_factor)
                           : has(density)                          ? key(keys::sensor.noise_density)
                                                                   : key(keys::sensor.noise);
  errors.noise = add(has(noise) || has(density), key(keys::sensor.noise), noise_key);
  const bool is_assumed = any([&](int c) { return layout.assumed(c, bias); }) ||
                          any([&](int c) { return layout.correction(c, CorrectionField::bias); });
  errors.bias = add(has(bias) || has(bias_sigma) || is_assumed, key(keys::sensor.bias),
                    has(bias_sigma) ? key(keys::sensor.bias_sigma)
                    : has(bias)     ? key(keys::sensor.bias)
                                    : AnyKey());
  errors.walk = add(has(bias_walk), key(keys::sensor.bias_walk), key(keys::sensor.bias_walk));
  const auto if_given = [&](const AnyKey& given) {
    return study.has(given) && !study.find(given)->is_zero() ? given : AnyKey();
  };
  errors.scale = add(!errors.distortion.diagonal().isZero(0), key(keys::sensor.scale),
                     if_given(key(keys::sensor.scale)));
  errors.misalignment = add(!errors.distortion.isDiagonal(0), key(keys::sensor.misalignment),
                            if_given(key(keys::sensor.misalignment)));
  sensors.back().push_back(std::move(errors));
}

ErrorSources::ErrorSources(const Study& study, const Plan& plan, const Numbers& parameters) {
  const Layout& layout = plan.layout();
  const auto any = [&](const StateBlock& block, const auto& value) {
    for (int i = block.first_state; i < block.first_state + block.dof; ++i) {
      if (value(i) != 0) return true;
    }
    return false;
  };
  const auto has = [&](const StateBlock& block, StateField field) {
    return any(block, [&](int i) { return parameters[layout.state(i, field)]; });
  };
  const double* const start = plan.timeline.values.data();
  const Numbers offset =
      plan.functions().minus({start + layout.initial_estimate(), start + layout.landmarks()},
                             {start, start + layout.size});
  for (const StateBlock& block : plan.description.core) {
    const AnyKey key = keys::state.initial_sigma.of(block);
    const bool is_spread = has(block, StateField::initial_spread);
    const bool is_off = has(block, StateField::initial_offset) ||
                        any(block, [&](int i) { return std::abs(offset[i]) > 1e-14; });
    initial.push_back(add(is_spread || is_off, key, is_spread ? key : AnyKey()));
  }
  for (const StateBlock& block : plan.description.core)
    process.push_back(add(has(block, StateField::true_process_noise),
                          keys::state.process_noise.of(block),
                          keys::state.process_noise.of(block)));
  for (const StateBlock& block : plan.description.hidden)
    process.push_back(add(any(block, [&](int i) { return parameters[layout.hidden_noise(i)]; }),
                          keys::state.process_noise.of(block),
                          keys::state.process_noise.of(block)));
  for (const Source& source : plan.description.sources) {
    sensors.emplace_back();
    distortions.emplace_back(Eigen::MatrixXd::Identity(source.size, source.size));
    for (const Sensor& sensor : source.sensors) {
      if (source.use != SourceUse::off) add_sensor(study, plan, parameters, sensor);
    }
  }
  model = add(true, keys::study.model, {});
}

}  // namespace kfleet
