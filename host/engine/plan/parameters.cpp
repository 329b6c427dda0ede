#include "host/engine/plan/parameters.hpp"

#include <Eigen/LU>
#include <algorithm>

#include "host/engine/plan/correlation.hpp"
#include "host/engine/plan/timeline.hpp"
#include "host/engine/world/distortion.hpp"
#include "host/engine/world/motion_state.hpp"
#include "host/engine/world/state_path.hpp"
#include "host/input/study/imu_grades.hpp"
#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

class SetupBuilder {
 public:
  SetupBuilder(const Study& study, const Description& description, const World& world)
      : study_(study),
        description_(description),
        world_(world),
        layout_(description.layout),
        setup_{Numbers(layout_.mode_parameters()), {}, std::vector<StateInfo>(layout_.dof)} {}

  FilterSetup build() {
    for (const StateBlock& block : description_.motion) set_block(block);
    for (std::size_t s = 0; s < description_.sources.size(); ++s) set_source(static_cast<int>(s));
    for (int i = 0; i < layout_.dof; ++i) {
      at(layout_.state(i, StateField::scored)) = setup_.states[i].scored ? 1 : 0;
    }
    std::ranges::copy(vehicle_in(world_, study_, "filter."),
                      setup_.parameters.begin() + layout_.vehicle(0));
    for (const char* key : {grade_key, extra_states_key}) {
      if (study_.has(key)) study_.value(key);  // They have done their work already.
    }
    if (description_.steps_truth) {
      const Numbers numbers = study_.model().info.vehicle(study_, "");
      std::copy(numbers.begin(), numbers.end(),
                setup_.parameters.begin() + layout_.true_vehicle(0));
      setup_.switches.steps_truth = true;
      set_hidden_states();
    }
    setup_.switches.integrates_noise = description_.integrates_noise;
    set_settings();
    return std::move(setup_);
  }

 private:
  double& at(int index) { return setup_.parameters[index]; }

  enum class Side { world, belief };

  void set_correlation(Side side, int first, const Correlation& correlation) {
    std::ranges::copy(
        side == Side::world ? correlation.root : correlation.triangle,
        &at(side == Side::world ? layout_.true_correlation(first) : layout_.correlation(first)));
  }

  void set_initial_correlation(Side side, const StateBlock& block) {
    const std::string key =
        (side == Side::world ? "initial_correlation." : "filter.initial_correlation.") + block.name;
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
      if (!study_.has("process_noise." + block.name)) continue;
      std::ranges::copy(study_.numbers("process_noise." + block.name),
                        &at(layout_.hidden_noise(block.first_state)));
      setup_.switches.has_process_noise = true;
    }
  }

  /// Where a replay has only the user's guess to start from, no error is added to that.
  bool starts_from_a_guess(const StateBlock& block) const {
    return study_.replays() && (study_.has_equations() || !study_.arrays().empty()) &&
           !starts_at_truth(study_, block, world_);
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
    const Numbers spread = starts_from_a_guess(block)
                               ? Numbers(block.dof)
                               : study_.numbers("initial_sigma." + block.name);
    for (const Side side : {Side::world, Side::belief}) {
      if (block.first_correlation >= 0) set_initial_correlation(side, block);
    }
    const Numbers sigma = study_.numbers("filter.initial_sigma." + block.name);
    const bool known = world_.truth != nullptr && is_known(block, world_.truth->known());
    for (int axis = 0; axis < block.dof; ++axis) {
      const int i = block.first_state + axis;
      at(layout_.state(i, StateField::initial_spread)) = spread[axis];
      at(layout_.state(i, StateField::initial_sigma)) = sigma[axis];
      setup_.states[i] = {block.states[axis], block.unit, role, sigma[axis], true, known};
    }
    const std::string key = "process_noise." + block.name;
    set_process_noise(block, "filter." + key, StateField::process_noise);
    if (description_.steps_truth) set_process_noise(block, key, StateField::true_process_noise);
  }

  void set_process_noise(const StateBlock& block, const std::string& key, StateField field) {
    if (!study_.has(key)) return;
    const Numbers density = study_.numbers(key);
    for (int axis = 0; axis < block.dof; ++axis)
      at(layout_.state(block.first_state + axis, field)) = density[axis];
    setup_.switches.has_process_noise = true;
  }

  void set_source(int index) {
    const Source& source = description_.sources[index];
    const bool simulated = world_.readings[index].simulated;
    for (const Sensor& sensor : source.sensors) {
      if (simulated) set_world(sensor);
      if (source.use != SourceUse::off) {
        set_belief(sensor);
        set_corrections(index, sensor);
      }
      if (sensor.has_bias_state())
        name_bias_states(sensor, source.use != SourceUse::off, simulated);
    }
    if (index == 0 || source.use == SourceUse::off) return;
    const double passing = study_.number("filter.gate");
    if (passing == 0) study_.reject("filter.gate", "no reading would pass; expected 1 for no gate");
    const double gate = chi_square_quantile(source.rows, passing);
    at(layout_.source(index, SourceField::gate)) = gate;
    at(layout_.source(index, SourceField::expected_nis)) = chi_square_mean_below(source.rows, gate);
  }

  void set(Side side, const Sensor& sensor, ChannelField field, const Numbers& values) {
    for (int axis = 0; axis < sensor.dof; ++axis) {
      const int channel = sensor.first_channel + axis;
      at(side == Side::world ? Layout::world(channel, field) : layout_.belief(channel, field)) =
          values[axis];
    }
  }

  void set_noise(Side side, const Sensor& sensor, const std::string& table) {
    if (sensor.first_correlation >= 0)
      set_correlation(side, sensor.first_correlation, Correlation(sensor.dof));
    if (study_.has(table + "covariance")) {
      Correlation given(study_, table + "covariance", sensor.dof);
      for (double& sigma : given.sigmas) sigma *= study_.number(table + "noise_factor");
      set(side, sensor, ChannelField::noise, given.sigmas);
      set_correlation(side, sensor.first_correlation, given);
    } else if (study_.has(table + "noise_density")) {
      set(side, sensor, ChannelField::density, study_.numbers(table + "noise_density"));
    } else {
      set(side, sensor, ChannelField::noise, study_.numbers(table + "noise"));
    }
  }

  struct Drift {
    bool walks;
    bool decays;
  };

  Drift set_drift(Side side, const Sensor& sensor, const std::string& table) {
    const Numbers walks = study_.numbers(table + "bias_walk");
    Numbers rates = study_.numbers(table + "bias_time");
    for (double& rate : rates) rate = 1 / rate;
    set(side, sensor, ChannelField::bias_walk, walks);
    set(side, sensor, ChannelField::bias_decay_rate, rates);
    const auto any = [](const Numbers& all) {
      return *std::max_element(all.begin(), all.end()) > 0;
    };
    return {any(walks), any(rates)};
  }

  void set_world(const Sensor& sensor) {
    const std::string table = "sensors." + sensor.name + ".";
    set_noise(Side::world, sensor, table);
    if (study_.lists(table + "bias", "random")) {
      set(Side::world, sensor, ChannelField::bias_sigma, study_.numbers(table + "bias_sigma"));
    } else {
      set(Side::world, sensor, ChannelField::bias, study_.numbers(table + "bias"));
    }
    const Drift drift = set_drift(Side::world, sensor, table);
    if (drift.walks || drift.decays) setup_.switches.walking_sensors |= 1U << sensor.index;
    if (drift.decays) setup_.switches.true_biases_decay = true;
  }

  void set_belief(const Sensor& sensor) {
    const std::string table = "filter.sensors." + sensor.name + ".";
    set_noise(Side::belief, sensor, table);
    if (!sensor.has_bias_state()) return;
    set(Side::belief, sensor, ChannelField::bias, study_.numbers(table + "bias"));
    if (!study_.flag("filter.estimate_biases") || sensor.bias_ignored) return;
    set(Side::belief, sensor, ChannelField::bias_sigma, study_.numbers(table + "bias_sigma"));
    if (set_drift(Side::belief, sensor, table).decays)
      setup_.switches.estimated_biases_decay = true;
  }

  void set_corrections(int source, const Sensor& sensor) {
    const std::string table = "filter.sensors." + sensor.name + ".";
    if (!sensor.has_bias_state() && study_.has(table + "bias")) {
      const Numbers bias = study_.numbers(table + "bias");
      for (int axis = 0; axis < sensor.dof; ++axis)
        at(layout_.correction(sensor.first_channel + axis, CorrectionField::bias)) = bias[axis];
      setup_.switches.corrects_readings = true;
    }
    if (!study_.has(table + "scale") && !study_.has(table + "misalignment")) return;
    setup_.switches.corrects_readings = true;
    if (study_.has(table + "covariance") && study_.has(table + "misalignment"))
      study_.reject(
          table + "misalignment",
          "that would turn the sensor's covariance too; correct the readings in the equations");
    Eigen::Matrix3d distortion = Eigen::Matrix3d::Identity();
    distortion.topLeftCorner(sensor.dof, sensor.dof) = distortion_of(study_, table, sensor);
    const double stretching = std::abs(distortion.determinant());
    if (!(stretching > 1e-12 && stretching < 1e12)) {
      study_.reject(table + (study_.has(table + "scale") ? "scale" : "misalignment"),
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
        values[axis] = at(layout_.belief(sensor.first_channel + axis, field));
      if (field == bias) {
        values = inverse * values;
      } else {
        values = (inverse.cwiseAbs2() * values.cwiseAbs2()).cwiseSqrt().eval();
      }
      set(Side::belief, sensor, field, {values.begin(), values.end()});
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
      const double sigma = at(layout_.belief(channel, ChannelField::bias_sigma));
      const bool estimated = sigma > 0 || at(layout_.belief(channel, ChannelField::bias_walk)) > 0;
      const bool known = simulated || (world_.truth != nullptr && world_.truth->bias(name, 0));
      if (used && !known && study_.replays() && study_.flag("filter.known_initial_biases")) {
        study_.reject("filter.known_initial_biases",
                      fmt::format("the log has no true {}; give it as filter.sensors.{}.bias", name,
                                  sensor.name));
      }
      setup_.states[description_.motion_dof + sensor.first_bias + axis] = {
          name, sensor.unit, std::nullopt, sigma, estimated, estimated && known};
    }
  }

  void set_settings() {
    const auto scored = std::count_if(setup_.states.begin(), setup_.states.end(),
                                      [](const StateInfo& state) { return state.scored; });
    at(Layout::setting(Setting::divergence_nees)) =
        chi_square_quantile(std::max(1.0, static_cast<double>(scored)), divergence_probability);
    at(Layout::setting(Setting::divergence_scores)) =
        std::round(study_.number("statistics.divergence_time") * world_.score_rate);
    if (study_.flag("filter.known_initial_biases")) {
      at(Layout::setting(Setting::knows_initial_biases)) = 1;
    }
    if (description_.offers_feedforward && study_.text("filter.form") == "feedforward") {
      at(Layout::setting(Setting::feedforward)) = 1;
    }
    setup_.switches.match_nearest =
        description_.uses_landmarks() && study_.text("filter.association") != "identity";
  }

  const Study& study_;
  const Description& description_;
  const World& world_;
  Layout layout_;
  FilterSetup setup_;
};

}  // namespace

BelievedNoise believed_noise_of(const Study& study, const Sensor& sensor) {
  const std::string table = "filter.sensors." + sensor.name + ".";
  const Study unnoted = study.unnoted();
  if (!study.has(table + "covariance")) {
    const bool is_density = study.has(table + "noise_density");
    const std::string key = table + (is_density ? "noise_density" : "noise");
    return {key, unnoted.numbers(key), is_density};
  }
  BelievedNoise noise{table + "noise_factor",
                      Correlation(unnoted, table + "covariance", sensor.dof).sigmas};
  for (double& sigma : noise.sizes) sigma *= unnoted.number(noise.key);
  return noise;
}

FilterSetup make_filter_setup(const Study& study, const Description& description,
                              const World& world) {
  return SetupBuilder(study, description, world).build();
}

}  // namespace kfleet
