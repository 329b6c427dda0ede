#include "host/analysis/budget/sources.hpp"

#include <Eigen/LU>

#include "host/engine/world/distortion.hpp"

namespace kfleet {

int ErrorSources::add(bool exists, const std::string& name, const std::string& key) {
  if (!exists) return -1;
  all.push_back({name, key});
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
    return any([&](int c) { return Layout::world(c, field); });
  };
  const std::string table = "sensors." + sensor.name + ".";
  SensorErrors errors{&sensor};
  errors.correction = distortion_of(study, "filter." + table, sensor).inverse();
  Eigen::MatrixXd own = distortion_of(study, table, sensor);
  // A state for the scale has its true value already.
  if (std::ranges::count(plan.description.motion, sensor.name + "_scale", &StateBlock::name) > 0) {
    own = errors.correction.inverse();
    errors.distortion.setZero(sensor.dof, sensor.dof);
  } else {
    errors.distortion =
        (errors.correction * own - Eigen::MatrixXd::Identity(sensor.dof, sensor.dof))
            .unaryExpr([](double x) { return std::abs(x) < 1e-14 ? 0 : x; });
  }
  distortions.back().block(sensor.first_reading, sensor.first_reading, sensor.dof, sensor.dof) =
      own;

  const char* const noise_key = study.has(table + "covariance") ? "noise_factor"
                                : has(density)                  ? "noise_density"
                                                                : "noise";
  errors.noise = add(has(noise) || has(density), table + "noise", table + noise_key);
  const bool is_believed = any([&](int c) { return layout.belief(c, bias); }) ||
                           any([&](int c) { return layout.correction(c, CorrectionField::bias); });
  errors.bias = add(has(bias) || has(bias_sigma) || is_believed, table + "bias",
                    has(bias_sigma) ? table + "bias_sigma"
                    : has(bias)     ? table + "bias"
                                    : "");
  errors.walk = add(has(bias_walk), table + "bias_walk", table + "bias_walk");
  const auto if_given = [&](const char* name) {
    const Entry* const entry = study.find(table + name);
    return entry != nullptr &&
                   std::ranges::any_of(entry->value.numbers, [](double x) { return x != 0; })
               ? table + name
               : "";
  };
  errors.scale = add(!errors.distortion.diagonal().isZero(0), table + "scale", if_given("scale"));
  errors.misalignment =
      add(!errors.distortion.isDiagonal(0), table + "misalignment", if_given("misalignment"));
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
  for (const StateBlock& block : plan.description.motion) {
    const std::string key = "initial_sigma." + block.name;
    const bool is_spread = has(block, StateField::initial_spread);
    const bool is_off = has(block, StateField::initial_offset) ||
                        any(block, [&](int i) { return std::abs(offset[i]) > 1e-14; });
    initial.push_back(add(is_spread || is_off, key, is_spread ? key : ""));
  }
  for (const StateBlock& block : plan.description.motion)
    process.push_back(add(has(block, StateField::true_process_noise), "process_noise." + block.name,
                          "process_noise." + block.name));
  for (const StateBlock& block : plan.description.hidden)
    process.push_back(add(any(block, [&](int i) { return parameters[layout.hidden_noise(i)]; }),
                          "process_noise." + block.name, "process_noise." + block.name));
  for (const Source& source : plan.description.sources) {
    sensors.emplace_back();
    distortions.emplace_back(Eigen::MatrixXd::Identity(source.size, source.size));
    for (const Sensor& sensor : source.sensors) {
      if (source.use != SourceUse::off) add_sensor(study, plan, parameters, sensor);
    }
  }
  model = add(true, "model", "");
}

}  // namespace kfleet
