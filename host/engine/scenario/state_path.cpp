#include "host/engine/scenario/state_path.hpp"

#include <algorithm>

#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/sensing.hpp"
#include "host/engine/scenario/spline.hpp"
#include "host/engine/scenario/stated_inputs.hpp"
#include "host/input/study/file_keys.hpp"

namespace kfleet {

Numbers hidden_start(const Study& study, const Description& description) {
  return with_stated_core(study, keys::state.initial_state, {.core = description.hidden},
                          Numbers(description.layout.hidden_size));
}

StatePath::StatePath(const Study& study, Nanoseconds duration, Warnings& warnings)
    : model_(study.model().info) {
  const Description& description = model_.description;
  const NumberKey rate_key = keys::rates.source.of(description.sources[0]);
  const double rate = study[rate_key];
  const StatedInputs inputs(study, description.sources[0], warnings);
  Numbers model_parameters = study.parameters(Side::truth);
  require_room(study, rate_key, rate * to_seconds(duration),
               rate * to_seconds(duration) * description.layout.size);
  known_.states.assign(description.core_dof, true);
  Numbers state =
      with_stated_core(study, keys::state.initial_state, description, state_of(description, {}));
  state.resize(description.core_size);
  std::ranges::copy(hidden_start(study, description), std::back_inserter(state));
  const auto keep = [&](double time) {
    times_.push_back(time);
    states_.emplace_back(state.begin(), state.begin() + description.core_size)
        .resize(description.layout.size);
  };
  const ModelFunctions& truth_model = model_.functions->truth_model();
  const Numerics numerics = study.numerics().value_or(Numerics());
  keep(0);
  Nanoseconds time = 0;
  for (std::int64_t k = 1; time < duration; ++k) {
    const Nanoseconds next = std::min(sample_time(k, rate), duration);
    const Numbers held = inputs.at(time);
    const double dt = to_seconds(next - time);
    const auto step = [&](double from, double to) {
      description.set_time(model_parameters, to_seconds(time) + from * dt);
      Numbers after = truth_model.step(state, held, (to - from) * dt, model_parameters);
      if (std::ranges::all_of(after, [](double x) { return std::isfinite(x); })) {
        state = std::move(after);
      } else if (!ends_at_) {
        ends_at_ = next;
        state.resize(after.size() + description.layout.size);
        why_it_ends_ = truth_model.why_not_finite(0, state, (to - from) * dt,
                                                  {model_parameters, nullptr, state, held.data()});
        state.resize(after.size());
      }
    };
    if (description.holds_inputs()) step(0, 0);
    double from = 0;
    for (const Substep& part : numerics.substeps(dt)) step(std::exchange(from, part.end), part.end);
    keep(to_seconds(time = next));
  }
}

StatePath::StatePath(const Study& study, Table table, Nanoseconds origin, Warnings& warnings)
    : model_(study.model().info), longest_gap_(study[keys::log.truth_gap]) {
  const Description& description = model_.description;
  const std::vector<ColumnGroup> groups = groups_of_truth(description);
  std::map<std::string, int> places;
  for (std::size_t b = 0; b < description.core.size(); ++b) {
    const std::vector<std::string>& names = groups[b + 1].columns;
    const bool is_whole =
        std::all_of(names.begin(), names.end(), [&](const auto& name) { return table.has(name); });
    known_.states.insert(known_.states.end(), description.core[b].dof, is_whole);
    for (int i = 0; is_whole && i < std::ssize(names); ++i)
      places[names[i]] = description.core[b].first_stored + i;
  }
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
        if (table.has(sensor.bias_name(axis)))
          biases_[sensor.bias_name(axis)] = description.core_size + sensor.first_bias + axis;
      }
    }
  }
  places.insert(biases_.begin(), biases_.end());
  std::vector<std::string> names(places.size());
  std::transform(places.begin(), places.end(), names.begin(),
                 [](const auto& place) { return place.first; });
  table.drop_incomplete(names, warnings);
  for (std::size_t row = 0; row < table.rows() && !places.empty(); ++row) {
    if (row > 0 && table.times[row] == table.times[row - 1]) continue;
    times_.push_back(to_seconds(table.times[row] - origin));
    Numbers& state = states_.emplace_back(state_of(description, {}));
    for (const auto& [name, place] : places) state[place] = table.at(name, row);
    for (const StateBlock& block : description.core) {
      if (block.geometry == Geometry::rotation)
        Eigen::Map<Eigen::Vector4d>(&state[block.first_stored]).normalize();
    }
  }
  if (times_.size() < 2)
    refuse("{}: expected all columns of some state, such as {}, at 2 times or more", table.file,
           groups[1].columns[0]);
}

Numbers StatePath::state_at(double time) const {
  const std::size_t i = interval_of(times_, time);
  if (time >= times_[i + 1]) return states_[i + 1];
  if (time <= times_[i]) return states_[i];
  Numbers step = model_.functions->minus(states_[i + 1], states_[i]);
  for (double& part : step) part *= (time - times_[i]) / (times_[i + 1] - times_[i]);
  return model_.functions->plus(states_[i], step);
}

Kinematics StatePath::at(double time) const {
  const Numbers state = state_at(time);
  Kinematics now = pose_of(model_.description, state);
  now.core.assign(state.begin(), state.begin() + model_.description.core_size);
  return now;
}

bool StatePath::covers(double time) const { return spans(times_, time, longest_gap_); }

std::optional<double> StatePath::bias(const std::string& state, double time) const {
  return biases_.contains(state) ? std::optional(state_at(time)[biases_.at(state)]) : std::nullopt;
}

}  // namespace kfleet
