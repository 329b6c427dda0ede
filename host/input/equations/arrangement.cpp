#include "host/input/equations/arrangement.hpp"

#include <set>
#include <utility>

#include "host/input/study/imu_grades.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"
#include "kernels/describe/labels.hpp"

namespace kfleet::equations {
namespace {

bool is_all_zero(const Written& written) {
  if (written.kind == Written::Kind::text)
    return parse_number(words_of(written.text + " 1")[0]) == 0;
  return written.number == 0 && std::ranges::all_of(written.items, is_all_zero);
}

/// A key of the filter's counts even at zero, since a model without that state would not know it.
bool is_given(const std::vector<Assignment>& keys, const std::string& key) {
  return std::ranges::any_of(keys, [&](const Assignment& given) {
    return given.key == key ? !is_all_zero(given.value)
                            : given.key.find("." + key) != std::string::npos;
  });
}

bool has_bias_state(const Space& sensor, const std::vector<Assignment>& keys) {
  const std::string table = "sensors." + sensor.name + ".";
  const SensorQuantity quantity = quantity_for(sensor.name, sensor.quantity);
  const bool is_imu =
      quantity == SensorQuantity::angular_rate || quantity == SensorQuantity::specific_force;
  return sensor.geometry != Geometry::rotation &&
         (is_given(keys, table + "bias_sigma") || is_given(keys, table + "bias_walk") ||
          (is_imu && (is_given(keys, "sensors.noise_file") || is_given(keys, "sensors.imu"))));
}

/// A matrix of zeros is one too.
bool has_matrix(const std::vector<Assignment>& keys, const std::string& key) {
  return is_given(keys, key) || std::ranges::count(keys, key, &Assignment::key) > 0;
}

/// A log's headings are read in any case, and a vector's axes become columns of their own.
class Columns {
 public:
  void take(const std::string& name, const std::string& place) {
    if (!taken_.insert(lower_case(name)).second)
      refuse(
          "{}: the name '{}' is taken. Names become columns of logs, where capitals make no "
          "difference",
          place, name);
  }
  void take(const Space& space) {
    take(space.name, space.place);
    for (int axis = 0; axis < space.dof && space.dof > 1; ++axis)
      take(space.name + axis_suffix(axis, space.dof), space.place);
  }

 private:
  std::set<std::string> taken_ = {"time", "t", "timestamp", "dt", "pi", "landmark"};
};

void check_names(const Declaration& model) {
  const std::set<std::string> keys_of_a_log = {
      "step",  "score",    "truth",     "landmarks", "estimates", "format", "path",
      "robot", "simulate", "truth_gap", "align",     "features",  "start",  "origin"};
  Columns states;
  Columns sensors;
  std::set<std::string> names = {"t", "dt", "pi", "landmark"};
  const auto take = [&](const std::string& name, const std::string& place) {
    if (!names.insert(name).second) refuse("{}: the name '{}' is taken", place, name);
  };
  for (const Space& state : model.states) {
    take(state.name, state.place);
    states.take(state);
  }
  for (const Space& input : model.inputs) {
    take(input.name, input.place);
    sensors.take(input);
    if (input.geometry == Geometry::rotation)
      refuse("{}: an input cannot be a rotation; give its rate, as a vector of 3", input.place);
  }
  for (const Parameter& parameter : model.parameters)
    take(parameter.name, parameter.given.origin + ": " + parameter.given.key);
  for (const Measurement& measurement : model.measurements) {
    if (keys_of_a_log.contains(measurement.name))
      refuse("{}: that name is taken by a key of [rates] or [log]", measurement.place);
    if (std::ranges::count(measurement.sensors, Geometry::rotation, &Space::geometry) > 1)
      refuse("{} has two rotations; expected a measurement for each", measurement.place);
    for (const Space& sensor : measurement.sensors) sensors.take(sensor);
  }
}

void require_alike(const Space& assumed, const Space& real) {
  if (assumed.geometry != real.geometry || assumed.dof != real.dof || assumed.unit != real.unit) {
    refuse(
        "{}: here it is {} in {}, and in the truth model {} in {}; expected the same, or another "
        "name",
        assumed.place, assumed.form().words(),
        assumed.geometry == Geometry::angles ? "angle" : assumed.unit, real.form().words(),
        real.geometry == Geometry::angles ? "angle" : real.unit);
  }
}

class Arranging {
 public:
  Arranging(Arrangement& all, const std::vector<Assignment>& keys)
      : all_(all), keys_(keys), layout_(all.description.layout) {}

  void arrange(const std::vector<std::string>& held) {
    layout_.propagates_truth = !all_.truth_model.path_inputs;
    add_states();
    add_inputs();
    for (const Sensor& input : all_.description.sources[0].sensors) {
      if (std::ranges::count(held, input.name) > 0) add_state_for(input);
    }
    for (const Measurement& measurement : all_.filter.measurements) {
      if (find_named(all_.truth_model.measurements, measurement.name) == nullptr)
        refuse("{} is not one of [model], so nothing gives its readings", measurement.place);
    }
    for (const Measurement& measurement : all_.truth_model.measurements)
      add_measurement(measurement);
    add_parameters();
    Description& description = all_.description;
    layout_.size = description.core_size + biases_;
    layout_.dof = description.core_dof + biases_;
    layout_.sources = static_cast<int>(description.sources.size());
    layout_.blocks = static_cast<int>(description.core.size()) + sensors_;
    for (const Source& source : description.sources) {
      if (layout_.dof + source.dof > 2 * most_states)
        refuse(
            "{}: found {} states with the biases, and {} numbers in '{}'; expected at most {} "
            "together",
            all_.filter.states[0].place, layout_.dof, source.dof, source.name, 2 * most_states);
    }
  }

 private:
  int room_for_correlations(const Space& space) {
    return std::exchange(layout_.correlations, layout_.correlations + triangle_size(space.dof));
  }

  StateBlock block_of(const Space& state, int& size, int& dof) const {
    if (dof + state.dof > most_states)
      refuse("{}: that makes {} states; expected at most {}", state.place, dof + state.dof,
             most_states);
    return {state.name,
            state.unit,
            role_of(state.name, state.geometry, state.dof, !layout_.propagates_truth),
            axes_of({state.name.c_str()}, state.dof),
            state.geometry,
            state.form().size(),
            state.dof,
            std::exchange(size, size + state.form().size()),
            std::exchange(dof, dof + state.dof)};
  }

  void add_states() {
    Description& description = all_.description;
    for (const Space& state : all_.filter.states) {
      StateBlock& block = description.core.emplace_back(
          block_of(state, description.core_size, description.core_dof));
      const Space* const real = find_named(all_.truth_model.states, state.name);
      block.has_truth = real != nullptr;
      if (real != nullptr) require_alike(state, *real);
      if (has_matrix(keys_, "initial_correlation." + state.name))
        block.first_correlation = room_for_correlations(state);
      if (!layout_.propagates_truth &&
          (block.role == Role::other || description.block(block.role) != &block || real == nullptr))
        refuse(
            "{}: a path gives no truth for this state; expected position, velocity, acceleration, "
            "and one of heading or attitude, the same for the truth model and the filter",
            state.place);
    }
    for (const Space& state : all_.truth_model.states) {
      if (find_named(all_.filter.states, state.name) != nullptr) continue;
      if (!layout_.propagates_truth)
        refuse("{}: on a path, the filter must have each of the truth model's states", state.place);
      description.hidden.push_back(block_of(state, layout_.hidden_size, layout_.hidden_dof));
    }
  }

  /// No key and no equation can have its name.
  void add_state_for(const Sensor& input) {
    Description& description = all_.description;
    StateBlock& block = description.core.emplace_back(
        block_of({"held " + input.name, input.name, input.unit, input.geometry, input.dof},
                 description.core_size, description.core_dof));
    block.is_fixed = true;
    block.held_input = input.index;
  }

  static Sensor sensor_of(const Space& space) {
    const bool is_rotation = space.geometry == Geometry::rotation;
    return {.name = space.name,
            .unit = space.unit,
            .columns = axes_of({space.name.c_str(), "", is_rotation ? "qw qx qy qz" : nullptr},
                               space.form().size()),
            .quantity = quantity_for(space.name, space.quantity),
            .geometry = space.geometry,
            .size = space.form().size(),
            .dof = space.dof};
  }

  Sensor& add_sensor(const Space& space, Source& source, bool is_assumed = true) {
    constexpr int most_sensors = 32;
    if (sensors_ == most_sensors || source.dof + space.dof > most_states)
      refuse(
          "{}: expected at most {} sensors and inputs, and {} numbers in one reading; a vector "
          "counts as one sensor",
          space.place, most_sensors, most_states);
    Sensor& sensor = source.sensors.emplace_back(sensor_of(space));
    sensor.index = sensors_++;
    sensor.first_channel = std::exchange(layout_.channels, layout_.channels + space.dof);
    sensor.first_reading = std::exchange(source.size, source.size + sensor.size);
    source.dof += space.dof;
    if (is_assumed && has_bias_state(space, keys_)) {
      sensor.first_bias = std::exchange(biases_, biases_ + space.dof);
      if (find_named(all_.filter.states, space.name + "_bias") != nullptr)
        refuse(
            "{0}: its bias_sigma or bias_walk gives it the state '{1}_bias', which the equations "
            "have too; rename theirs",
            space.place, space.name);
    }
    if (has_matrix(keys_, "sensors." + space.name + ".covariance"))
      sensor.first_correlation = room_for_correlations(space);
    return sensor;
  }

  void add_inputs() {
    Source& source = all_.description.sources.emplace_back(Source{"step"});
    for (const Space& input : all_.truth_model.inputs) {
      const Space* const assumed = find_named(all_.filter.inputs, input.name);
      if (assumed != nullptr) require_alike(*assumed, input);
      add_sensor(input, source, assumed != nullptr).assumed = assumed == nullptr;
    }
    for (const Space& input : all_.filter.inputs) {
      if (find_named(all_.truth_model.inputs, input.name) == nullptr) add_sensor(input, source);
    }
  }

  void add_measurement(const Measurement& real) {
    const Measurement& assumed = *find_named(all_.filter.measurements, real.name);
    if (assumed.landmarks != real.landmarks)
      refuse("{}: expected the same `landmarks` as the truth model's", assumed.place);
    if (layout_.landmark_dof > 0)
      refuse("{}: found a second measurement that maps; expected one", real.place);
    Source& source = all_.description.sources.emplace_back(Source{
        .name = real.name, .sights_landmarks = real.landmarks != Measurement::Landmarks::none});
    for (const Space& sensor : assumed.sensors) {
      const Space* const of_truth = find_named(real.sensors, sensor.name);
      if (of_truth == nullptr)
        refuse("{}: the truth model's measurement '{}' has no such sensor", sensor.place,
               real.name);
      require_alike(sensor, *of_truth);
      add_sensor(sensor, source);
    }
    source.rows = source.dof;
    for (const Space& sensor : real.sensors) {
      if (find_named(assumed.sensors, sensor.name) == nullptr)
        all_.unread.push_back(sensor_of(sensor));
    }
    if (!real.locate) return;
    layout_.landmark_dof = source.dof;
    if (layout_.propagates_truth)
      refuse("{}: a model that maps follows [path], so its process needs path_inputs", real.place);
    if (source.size != source.dof || source.dof < 2 || source.dof > 3 ||
        std::ranges::any_of(source.sensors,
                            [](const Sensor& sensor) { return sensor.first_correlation >= 0; }))
      refuse(
          "{}: to map, it must read 2 or 3 numbers, one for each axis of a landmark, with no "
          "`covariance`",
          real.place);
  }

  void add_parameters() {
    constexpr int most_numbers = 20'000;
    for (const Declaration* side : {&all_.truth_model, &all_.filter}) {
      for (const Parameter& parameter : side->parameters) {
        if (const Parameter* const real = find_named(all_.parameters, parameter.name)) {
          if (!real->form.fits(parameter.form))
            refuse(
                "{}: {}: found {}, where the truth model has {}; expected the same size, or "
                "another name",
                parameter.given.origin, parameter.given.key, parameter.form.words(),
                real->form.words());
          continue;
        }
        all_.parameters.push_back(parameter);
        all_.first_number[parameter.name] = std::exchange(
            layout_.model_parameter_count, layout_.model_parameter_count + parameter.form.size());
        if (layout_.model_parameter_count > most_numbers)
          refuse("{}: the parameters have over {} numbers", parameter.given.origin, most_numbers);
      }
    }
    ++layout_.model_parameter_count;  // For the time
  }

  Arrangement& all_;
  const std::vector<Assignment>& keys_;
  Layout& layout_;
  int sensors_ = 0;
  int biases_ = 0;
};

}  // namespace

Arrangement::Arrangement(Declaration of_truth, Declaration of_filter, bool differs,
                         const std::vector<Assignment>& keys, const std::vector<std::string>& held)
    : truth_model(std::move(of_truth)), filter(std::move(of_filter)) {
  check_names(truth_model);
  check_names(filter);
  description.has_own_truth_model = differs;
  Arranging(*this, keys).arrange(held);
}

}  // namespace kfleet::equations
