#include "host/engine/plan/parameters.hpp"

#include <Eigen/LU>
#include <algorithm>

#include "host/engine/plan/correlation.hpp"
#include "host/engine/plan/timeline.hpp"
#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/distortion.hpp"
#include "host/engine/scenario/state_path.hpp"
#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

class SetupBuilder {
 public:
  SetupBuilder(const Study& study, const Description& description, const Scenario& scenario)
      : study_(study),
        description_(description),
        scenario_(scenario),
        layout_(description.layout),
        setup_{Numbers(layout_.mode_parameters()), {}, std::vector<StateInfo>(layout_.dof)} {}

  FilterSetup build() {
    for (const StateBlock& block : description_.core) set_block(block);
    for (std::size_t s = 0; s < description_.sources.size(); ++s) set_source(static_cast<int>(s));
    for (int i = 0; i < layout_.dof; ++i) {
      at(layout_.state(i, StateField::scored)) = setup_.states[i].scored ? 1 : 0;
    }
    std::ranges::copy(model_parameters_in(scenario_, study_, Side::filter),
                      setup_.parameters.begin() + layout_.model_parameters(0));
    // These two have done their work already.
    study_.note_use(keys::imu.grade);
    study_.note_use(keys::model.extra_states);
    if (description_.steps_truth) {
      const Numbers numbers = study_.parameters(Side::truth);
      std::copy(numbers.begin(), numbers.end(),
                setup_.parameters.begin() + layout_.true_model_parameters(0));
      setup_.switches.steps_truth = true;
      set_hidden_states();
    }
    setup_.switches.integrates_noise = description_.integrates_noise;
    set_settings();
    return std::move(setup_);
  }

 private:
  double& at(int index) { return setup_.parameters[index]; }

  void set_correlation(Side side, int first, const Correlation& correlation) {
    std::ranges::copy(
        side == Side::truth ? correlation.root : correlation.triangle,
        &at(side == Side::truth ? layout_.true_correlation(first) : layout_.correlation(first)));
  }

  void set_initial_correlation(Side side, const StateBlock& block) {
    const RowsKey key = keys::state.initial_correlation.of(block, side);
    const Correlation given =
        study_.has(key) ? Correlation(study_, key, block.dof) : Correlation(block.dof);
    if (std::ranges::any_of(given.sigmas, [](double sigma) { return std::abs(sigma - 1) > 1e-6; }))
      study_.reject(key, "expected ones on the diagonal, with the sizes in initial_sigma");
    set_correlation(side, block.first_correlation, given);
  }

  void set_hidden_states() {
    std::ranges::copy(hidden_start(study_, description_),
                      setup_.parameters.begin() + layout_.hidden_start(0));
    for (const StateBlock& block : description_.hidden) {
      const auto density = study_.get(keys::state.process_noise.of(block));
      if (!density) continue;
      std::ranges::copy(*density, &at(layout_.hidden_noise(block.first_state)));
      setup_.switches.has_process_noise = true;
    }
  }

  /// Where a replay has only the user's guess to start from, no error is added to that.
  bool starts_from_a_guess(const StateBlock& block) const {
    return study_.replays() && (study_.has_equations() || !study_.arrays().empty()) &&
           !starts_at_truth(study_, block, scenario_);
  }

  void set_block(const StateBlock& block) {
    // A constant is found or not, as a bias is.
    const std::optional<Role> role = block.is_constant() ? std::nullopt : std::optional(block.role);
    if (block.is_fixed) {
      for (int axis = 0; axis < block.dof; ++axis)
        setup_.states[block.first_state + axis] = {
            block.states[axis], block.unit, role, 0, false, false};
      return;
    }
    const Numbers spread = starts_from_a_guess(block) ? Numbers(block.dof)
                                                      : study_[keys::state.initial_sigma.of(block)];
    for (const Side side : {Side::truth, Side::filter}) {
      if (block.first_correlation >= 0) set_initial_correlation(side, block);
    }
    const Numbers sigma = study_[keys::state.initial_sigma.assumed(block)];
    const bool known = scenario_.truth != nullptr && is_known(block, scenario_.truth->known());
    for (int axis = 0; axis < block.dof; ++axis) {
      const int i = block.first_state + axis;
      at(layout_.state(i, StateField::initial_spread)) = spread[axis];
      at(layout_.state(i, StateField::initial_sigma)) = sigma[axis];
      setup_.states[i] = {block.states[axis], block.unit, role, sigma[axis], true, known};
    }

    set_process_noise(block, Side::filter, StateField::process_noise);
    if (description_.steps_truth)
      set_process_noise(block, Side::truth, StateField::true_process_noise);
  }

  void set_process_noise(const StateBlock& block, Side side, StateField field) {
    const auto density = study_.get(keys::state.process_noise.of(block, side));
    if (!density) return;
    for (int axis = 0; axis < block.dof; ++axis)
      at(layout_.state(block.first_state + axis, field)) = (*density)[axis];
    setup_.switches.has_process_noise = true;
  }

  void set_source(int index) {
    const Source& source = description_.sources[index];
    const bool simulated = scenario_.readings[index].simulated;
    for (const Sensor& sensor : source.sensors) {
      if (simulated) set_truth(sensor);
      if (source.use != SourceUse::off) {
        set_assumed(sensor);
        set_corrections(index, sensor);
      }
      if (sensor.has_bias_state())
        name_bias_states(sensor, source.use != SourceUse::off, simulated);
    }
    if (index == 0 || source.use == SourceUse::off) return;
    const double passing = study_[keys::filter.gate];
    if (passing == 0)
      study_.reject(keys::filter.gate, "no reading would pass; expected 1 for no gate");
    const double gate = chi_square_quantile(source.rows, passing);
    at(layout_.source(index, SourceField::gate)) = gate;
    at(layout_.source(index, SourceField::expected_nis)) = chi_square_mean_below(source.rows, gate);
  }

  void set(Side side, const Sensor& sensor, ChannelField field, const Numbers& values) {
    for (int axis = 0; axis < sensor.dof; ++axis) {
      const int channel = sensor.first_channel + axis;
      at(side == Side::truth ? Layout::truth(channel, field) : layout_.assumed(channel, field)) =
          values[axis];
    }
  }

  void set_noise(Side side, const Sensor& sensor) {
    if (sensor.first_correlation >= 0)
      set_correlation(side, sensor.first_correlation, Correlation(sensor.dof));
    if (const RowsKey covariance = keys::sensor.covariance.of(sensor, side);
        study_.has(covariance)) {
      Correlation given(study_, covariance, sensor.dof);
      for (double& sigma : given.sigmas)
        sigma *= study_[keys::sensor.noise_factor.of(sensor, side)];
      set(side, sensor, ChannelField::noise, given.sigmas);
      set_correlation(side, sensor.first_correlation, given);
    } else if (const auto density = study_.get(keys::sensor.noise_density.of(sensor, side))) {
      set(side, sensor, ChannelField::density, *density);
    } else {
      set(side, sensor, ChannelField::noise, study_[keys::sensor.noise.of(sensor, side)]);
    }
  }

  struct Drift {
    bool walks;
    bool decays;
  };

  Drift set_drift(Side side, const Sensor& sensor) {
    const Numbers walks = study_[keys::sensor.bias_walk.of(sensor, side)];
    Numbers rates = study_[keys::sensor.bias_time.of(sensor, side)];
    for (double& rate : rates) rate = 1 / rate;
    set(side, sensor, ChannelField::bias_walk, walks);
    set(side, sensor, ChannelField::bias_decay_rate, rates);
    const auto any = [](const Numbers& all) {
      return *std::max_element(all.begin(), all.end()) > 0;
    };
    return {any(walks), any(rates)};
  }

  void set_truth(const Sensor& sensor) {
    set_noise(Side::truth, sensor);
    if (study_.is_word(keys::sensor.bias.of(sensor))) {
      set(Side::truth, sensor, ChannelField::bias_sigma,
          study_[keys::sensor.bias_sigma.of(sensor)]);
    } else {
      set(Side::truth, sensor, ChannelField::bias, study_[keys::sensor.bias.of(sensor)]);
    }
    const Drift drift = set_drift(Side::truth, sensor);
    if (drift.walks || drift.decays) setup_.switches.walking_sensors |= 1U << sensor.index;
    if (drift.decays) setup_.switches.true_biases_decay = true;
  }

  void set_assumed(const Sensor& sensor) {
    set_noise(Side::filter, sensor);
    if (!sensor.has_bias_state()) return;
    set(Side::filter, sensor, ChannelField::bias, study_[keys::sensor.bias.assumed(sensor)]);
    if (!study_[keys::filter.estimate_biases] || sensor.bias_ignored) return;
    set(Side::filter, sensor, ChannelField::bias_sigma,
        study_[keys::sensor.bias_sigma.assumed(sensor)]);
    if (set_drift(Side::filter, sensor).decays) setup_.switches.estimated_biases_decay = true;
  }

  void set_corrections(int source, const Sensor& sensor) {
    const NumbersKey known_bias = keys::sensor.bias.assumed(sensor);
    const NumbersKey scale = keys::sensor.scale.assumed(sensor);
    const NumbersKey misalignment = keys::sensor.misalignment.assumed(sensor);
    if (!sensor.has_bias_state() && study_.has(known_bias)) {
      const Numbers bias = study_[known_bias];
      for (int axis = 0; axis < sensor.dof; ++axis)
        at(layout_.correction(sensor.first_channel + axis, CorrectionField::bias)) = bias[axis];
      setup_.switches.corrects_readings = true;
    }
    if (!study_.has(scale) && !study_.has(misalignment)) return;
    setup_.switches.corrects_readings = true;
    if (study_.has(keys::sensor.covariance.assumed(sensor)) && study_.has(misalignment))
      study_.reject(
          misalignment,
          "that would turn the sensor's covariance too; correct the readings in the equations");
    Eigen::Matrix3d distortion = Eigen::Matrix3d::Identity();
    distortion.topLeftCorner(sensor.dof, sensor.dof) = distortion_of(study_, sensor, Side::filter);
    const double stretching = std::abs(distortion.determinant());
    if (!(stretching > 1e-12 && stretching < 1e12)) {
      study_.reject(study_.has(scale) ? scale : misalignment,
                    "such readings cannot be corrected; expected an error, such as 0.02 for a "
                    "sensor that reads 2 % too much");
    }
    at(layout_.source(source, SourceField::scale_cost)) += 2 * std::log(stretching);
    undo(sensor, distortion.inverse());
  }

  /// Noises and biases are given for the raw reading, and the filter sees the corrected one.
  void undo(const Sensor& sensor, const Eigen::Matrix3d& inverse) {
    using enum ChannelField;
    for (const ChannelField field : {noise, density, bias, bias_sigma, bias_walk}) {
      Eigen::Vector3d values = Eigen::Vector3d::Zero();
      for (int axis = 0; axis < sensor.dof; ++axis)
        values[axis] = at(layout_.assumed(sensor.first_channel + axis, field));
      if (field == bias) {
        values = inverse * values;
      } else {
        values = (inverse.cwiseAbs2() * values.cwiseAbs2()).cwiseSqrt().eval();
      }
      set(Side::filter, sensor, field, {values.begin(), values.end()});
    }
    for (int axis = 0; axis < sensor.dof; ++axis) {
      const int row = layout_.correction(sensor.first_channel + axis, CorrectionField::by_x);
      for (int by = 0; by < sensor.dof; ++by)
        at(row + by) = inverse(axis, by) - (axis == by ? 1 : 0);
    }
  }

  void name_bias_states(const Sensor& sensor, bool used, bool simulated) {
    for (int axis = 0; axis < sensor.dof; ++axis) {
      const int channel = sensor.first_channel + axis;
      const std::string name = sensor.bias_name(axis);
      const double sigma = at(layout_.assumed(channel, ChannelField::bias_sigma));
      const bool estimated = sigma > 0 || at(layout_.assumed(channel, ChannelField::bias_walk)) > 0;
      const bool known =
          simulated || (scenario_.truth != nullptr && scenario_.truth->bias(name, 0));
      if (used && !known && study_.replays() && study_[keys::filter.known_initial_biases]) {
        study_.reject(keys::filter.known_initial_biases,
                      fmt::format("the log has no true {}; give it as filter.sensors.{}.bias", name,
                                  sensor.name));
      }
      setup_.states[description_.core_dof + sensor.first_bias + axis] = {
          name, sensor.unit, std::nullopt, sigma, estimated, estimated && known};
    }
  }

  void set_settings() {
    const auto scored = std::count_if(setup_.states.begin(), setup_.states.end(),
                                      [](const StateInfo& state) { return state.scored; });
    at(Layout::setting(Setting::divergence_nees)) =
        chi_square_quantile(std::max(1.0, static_cast<double>(scored)), divergence_probability);
    at(Layout::setting(Setting::divergence_epochs)) =
        std::round(study_[keys::statistics.divergence_time] * scenario_.epoch_rate);
    for (const AnyKey& key : keys::settings()) {
      const Value& value = study_.value(key);
      at(Layout::setting(*key.declaration()->setting)) =
          value.numbers.empty() ? static_cast<double>(value.integer) : value.numbers[0];
    }
    if (description_.offers_feedforward && study_[keys::filter.form] == Correction::feedforward) {
      at(Layout::setting(Setting::feedforward)) = 1;
    }
    setup_.switches.match_nearest =
        description_.uses_landmarks() && study_[keys::filter.association] != Association::identity;
  }

  const Study& study_;
  const Description& description_;
  const Scenario& scenario_;
  Layout layout_;
  FilterSetup setup_;
};

}  // namespace

AssumedNoise assumed_noise_of(const Study& study, const Sensor& sensor) {
  if (const auto density = study.peek(keys::sensor.noise_density.assumed(sensor)))
    return {keys::sensor.noise_density.assumed(sensor), *density, true};
  const RowsKey covariance = keys::sensor.covariance.assumed(sensor);
  if (!study.has(covariance)) {
    const NumbersKey noise = keys::sensor.noise.assumed(sensor);
    const auto sigmas = study.peek(noise);
    return {noise, sigmas ? *sigmas : study[noise]};  // The second refuses the study.
  }
  const Study copy = study.copy();
  const NumberKey factor = keys::sensor.noise_factor.assumed(sensor);
  AssumedNoise noise{factor, Correlation(copy, covariance, sensor.dof).sigmas};
  for (double& sigma : noise.sizes) sigma *= copy[factor];
  return noise;
}

FilterSetup make_filter_setup(const Study& study, const Description& description,
                              const Scenario& scenario) {
  return SetupBuilder(study, description, scenario).build();
}

}  // namespace kfleet
