#include "host/input/equations/system.hpp"

#include <numbers>
#include <utility>

#include "host/input/equations/dependence.hpp"
#include "host/support/errors.hpp"

namespace kfleet::equations {
namespace {

template <class Block>
Form form_of(const Block& block) {
  return block.geometry == Geometry::rotation ? Form::of_rotation() : Form::of_size(block.dof);
}

Targets targets_of(const std::vector<Space>& spaces, const char* noun) {
  Targets targets{{}, noun};
  for (const Space& space : spaces) targets.forms[space.name] = space.form();
  return targets;
}

/// A kernel's compiler takes about a second for a thousand of these.
bool is_too_long_to_write_out(const Function& function) {
  constexpr std::size_t most_operations = 16'000;
  constexpr std::size_t most_partials = 640;
  return function.with_partials.operations() > most_operations ||
         function.partials.size() > most_partials;
}

/// The equations of the truth model, or of the filter.
class Side {
 public:
  Side(const Arrangement& all, bool is_filter, System& system)
      : all_(all),
        model_(is_filter ? all.filter : all.truth_model),
        description_(system.description),
        system_(system),
        is_filter_(is_filter) {
    for (const StateBlock& block : description_.core) add_block(block, 0);
    for (const StateBlock& block : description_.hidden) {
      if (!is_filter) add_block(block, description_.core_size);
    }
  }

  Dynamics dynamics() {
    Dynamics dynamics{guarded(model_.process, [&] { return step(); })};
    for (const Source& source : std::span(description_.sources).subspan(1)) {
      const Measurement& measurement = *find_named(model_.measurements, source.name);
      dynamics.predictions.push_back(
          guarded(*measurement.equations, [&] { return prediction(source, measurement); }));
    }
    return dynamics;
  }

  Function flow() {
    return guarded(model_.process, [&] {
      Stepping stepping = begin_step();
      integrate(stepping.scope, stepping.targets, stepping.next);
      return function_of(in_order(stepping.next), stepping.directions);
    });
  }

  Program path_inputs() {
    Scope scope = common();
    for (const Space& state : model_.states) {
      scope.names.erase(state.name);
      scope.withheld[state.name] =
          "is not known here; the path's step is path_displacement, path_heading, path_turn and so "
          "on";
    }
    const auto offer = [&](const char* name, int first, int size) {
      scope.names[name] = Tensor::of_leaves(graph_, Leaf::extra, first, Form::of_size(size));
    };
    offer("path_displacement", path_displacement, 3);
    offer("path_heading", path_heading, 1);
    offer("path_turn", path_turn, 1);
    offer("path_body_rate", path_body_rate, 3);
    offer("path_body_acceleration", path_body_acceleration, 3);
    offer("path_body_up", path_body_up, 3);
    scope.names["dt"] = Tensor::of(graph_.leaf(Leaf::dt));
    const auto outcomes = scope.evaluate(*model_.path_inputs, targets_of(model_.inputs, "input"));
    std::vector<Real> inputs;
    for (const Sensor& input : description_.sources[0].sensors) {
      for (int i = 0; i < input.size; ++i)
        inputs.push_back(outcomes.contains(input.name) ? outcomes.at(input.name).value[i]
                                                       : graph_.constant(0));
    }
    return Program(inputs);
  }

  void add_mapping() {
    const Source& source = description_.sources.back();
    const Measurement& measurement = *find_named(model_.measurements, source.name);
    Scope scope = common();
    withhold_time(scope);
    std::vector<Direction> directions = directions_;
    std::vector<Real> sizes;  // Squared
    for (const Sensor& sensor : source.sensors) {
      const Tensor& reading = scope.names[sensor.name] =
          Tensor::of_leaves(graph_, Leaf::reading, sensor.first_reading, form_of(sensor));
      add_directions(Leaf::reading, sensor.first_reading, reading, directions);
      const bool is_angle = sensor.geometry == Geometry::angles && sensor.size == 1;
      const Real wrapped = apply(Operation::atan2, apply(Operation::sin, reading[0]),
                                 apply(Operation::cos, reading[0]));
      sizes.push_back(is_angle ? wrapped * wrapped : dot(reading.cells, reading.cells));
    }
    const auto outcomes = scope.evaluate(*measurement.locate,
                                         {{{"landmark", Form::of_size(source.dof)}}, "position"});
    system_.locate = guarded(*measurement.locate, [&] {
      return function_of({outcomes.at("landmark").value}, directions);
    });
    const auto within = [&](Real square, int side) {
      const Real reach = graph_.leaf(Leaf::extra, side);
      return if_less(reach * reach, square, graph_.constant(0), graph_.constant(1));
    };
    system_.in_view = function_of(
        {Tensor::of(within(sizes[0], 0) * within(sizes.back(), sizes.size() > 1 ? 1 : 0))}, {});
  }

 private:
  using States = std::map<std::string, Tensor>;

  template <class Work>
  static Function guarded(const Equations& equations, const Work& work) {
    try {
      return work();
    } catch (const Mistake& mistake) {
      equations.fail(mistake.what());
    }
  }

  void add_block(const StateBlock& block, int offset) {
    order_.push_back(block.name);
    const Tensor& point = states_[block.name] =
        Tensor::of_leaves(graph_, Leaf::state, offset + block.first_stored, form_of(block));
    if (is_filter_) add_directions(Leaf::state, block.first_state, point, directions_);
  }

  Scope common() {
    Scope scope{graph_,
                system_.tables,
                {{"pi", Tensor::of(graph_.constant(std::numbers::pi))},
                 {"t", Tensor::of(graph_.leaf(Leaf::time))}}};
    for (const Space& state : model_.states) scope.names[state.name] = states_.at(state.name);
    for (const Parameter& parameter : model_.parameters)
      scope.names[parameter.name] = Tensor::of_leaves(
          graph_, Leaf::parameter, all_.first_number.at(parameter.name), parameter.form);
    const char* const elsewhere =
        is_filter_ ? "is only in the truth model" : "is only in the filter's model";
    const Declaration& other = is_filter_ ? all_.truth_model : all_.filter;
    for (const Space& state : other.states) scope.withheld[state.name] = elsewhere;
    for (const Space& input : other.inputs) scope.withheld[input.name] = elsewhere;
    for (const Parameter& parameter : other.parameters) scope.withheld[parameter.name] = elsewhere;
    scope.withheld["dt"] = "is the length of a step, which only the process has";
    scope.withheld["landmark"] =
        R"(is for the equations of a measurement with landmarks = "known" or "mapped")";
    return scope;
  }

  static void withhold_time(Scope& scope) {
    scope.names.erase("t");
    scope.withheld["t"] = "is not known to the measurements of a model that maps";
  }

  Tensor input_of(const Sensor& input) {
    return Tensor::of_leaves(graph_, Leaf::input, input.first_reading, form_of(input));
  }

  static Tensor moved(const Tensor& state, const Tensor& change) {
    return state.form.is_rotation() ? turned(state, change) : state + change;
  }

  /// The derivatives where the states have moved by `changes`. Those of a rotation are of its
  /// change, as in Munthe-Kaas's method. `steady` has the rates that all earlier stages shared.
  States rates_at(Scope scope, const Targets& targets, const States& changes, const States& steady,
                  Real elapsed) {
    for (const auto& [name, change] : changes) scope.names[name] = moved(states_.at(name), change);
    scope.names["t"] = Tensor::of(graph_.leaf(Leaf::time) + elapsed);
    States rates;
    for (auto [name, outcome] : scope.evaluate(model_.process, targets)) {
      if (outcome.kind != Equation::Kind::derivative) continue;
      std::ranges::replace(outcome.value.cells, Real(), graph_.constant(0));
      Tensor& rate = rates[name] = outcome.value;
      // A steady turn is along its own change so far.
      if (!states_.at(name).form.is_rotation() || changes.empty() ||
          rate.cells == steady.at(name).cells)
        continue;
      const Tensor across = cross(changes.at(name), rate);
      rate = rate + graph_.constant(0.5) * across +
             graph_.constant(1.0 / 12) * cross(changes.at(name), across);
    }
    return rates;
  }

  /// By the classical Runge-Kutta rule, with the inputs held.
  void integrate(const Scope& scope, const Targets& targets, States& next) {
    const Real dt = graph_.leaf(Leaf::dt);
    States rates = rates_at(scope, targets, {}, {}, graph_.constant(0));
    if (rates.empty()) return;
    description_.has_derivatives = true;
    States sums = rates;
    States steady = rates;
    for (const auto& [share, weight] :
         {std::pair(0.5, 2.0), std::pair(0.5, 2.0), std::pair(1.0, 1.0)}) {
      for (auto& [name, rate] : rates) rate = share * dt * rate;
      rates = rates_at(scope, targets, rates, steady, share * dt);
      for (auto& [name, rate] : steady) {
        if (rate.cells != rates.at(name).cells) rate.cells.clear();
      }
      for (auto& [name, sum] : sums) sum = sum + graph_.constant(weight) * rates.at(name);
    }
    for (const auto& [name, sum] : sums) {
      const Tensor& rate = steady.at(name);
      next[name] = moved(states_.at(name), rate.cells.empty() ? 1.0 / 6 * dt * sum : dt * rate);
    }
  }

  struct Stepping {
    Scope scope;
    std::vector<Direction> directions;
    Targets targets;
    States next;
  };

  /// Null unless the input is held.
  const Tensor* state_of_input(const Sensor& input) const {
    const auto block = std::ranges::find(description_.core, input.index, &StateBlock::held_input);
    return block == description_.core.end() ? nullptr : &states_.at(block->name);
  }

  Stepping begin_step() {
    Stepping stepping{common(), directions_, targets_of(model_.states, "state"), states_};
    stepping.targets.are_states = true;
    stepping.scope.names["dt"] = Tensor::of(graph_.leaf(Leaf::dt));
    for (const Space& space : model_.inputs) {
      const Sensor& input = *find_named(description_.sources[0].sensors, space.name);
      const Tensor* const held = state_of_input(input);
      stepping.scope.names[input.name] = held != nullptr ? *held : input_of(input);
      if (is_filter_)
        add_directions(Leaf::input, input.first_reading, input_of(input), stepping.directions);
    }
    return stepping;
  }

  std::vector<Tensor> in_order(const States& states) const {
    std::vector<Tensor> blocks;
    blocks.reserve(order_.size());
    for (const std::string& name : order_) blocks.push_back(states.at(name));
    return blocks;
  }

  /// A step of no length moves nothing, and takes in the next sample of the held inputs.
  void take_in_held_inputs(States& next) {
    States taken = states_;
    for (const StateBlock& block : description_.core) {
      if (block.held_input >= 0)
        taken[block.name] = input_of(description_.sources[0].sensors[block.held_input]);
    }
    const Real length = apply(Operation::abs, graph_.leaf(Leaf::dt));
    for (auto& [name, state] : next) {
      for (int i = 0; i < state.form.size(); ++i)
        state.cells[i] = if_less(graph_.constant(0), length, state[i], taken.at(name)[i]);
    }
  }

  Function step() {
    auto [scope, directions, targets, next] = begin_step();
    for (const auto& [name, outcome] : scope.evaluate(model_.process, targets)) {
      for (int i = 0; i < outcome.value.form.size() && outcome.kind == Equation::Kind::next; ++i) {
        const Real cell = outcome.value[i];
        if (cell == Real() || cell == next.at(name)[i]) continue;
        next.at(name).cells[i] = cell;
        description_.has_discrete_steps = true;
        if (!Program({cell}).uses(Leaf::dt)) description_.takes_whole_steps = true;
      }
    }
    integrate(scope, targets, next);
    for (const std::string& name : order_) {
      if (is_filter_ && next.at(name).cells == states_.at(name).cells)
        description_.undriven.push_back(name);
    }
    if (description_.holds_inputs()) take_in_held_inputs(next);
    const std::vector<Tensor> blocks = in_order(next);
    Function function = function_of(blocks, directions);
    if (!is_filter_) return function;
    description_.step_entries = static_cast<int>(function.partials.size());
    const bool must_loop = is_too_long_to_write_out(function);
    if (!must_loop && !description_.is_large()) return function;
    // Applying a dense matrix costs no more than applying its entries, and it is never copied.
    Program tangent = tangent_of(blocks, directions, description_.core_dof);
    if (must_loop || tangent.operations() <= 2 * function.partials.size()) {
      function.tangent = std::move(tangent);
      description_.has_loops = description_.applies_jacobian = true;
    }
    return function;
  }

  /// The filter takes the estimated bias off one that it does not hold.
  void offer_inputs(Scope& scope, std::vector<Direction>& directions) {
    for (const Space& space : model_.inputs) {
      if (!description_.layout.propagates_truth) {
        scope.withheld[space.name] = "is an input, which a measurement on a path cannot use";
        continue;
      }
      const Sensor& input = *find_named(description_.sources[0].sensors, space.name);
      const Tensor* const held = state_of_input(input);
      Tensor& value = scope.names[input.name] = held != nullptr ? *held : input_of(input);
      if (held != nullptr || !is_filter_ || !input.has_bias_state()) continue;
      const Tensor bias = Tensor::of_leaves(graph_, Leaf::state,
                                            description_.core_size + input.first_bias, value.form);
      value = binary("-", value, bias);
      add_directions(Leaf::state, description_.core_dof + input.first_bias, bias, directions);
    }
  }

  Function prediction(const Source& source, const Measurement& measurement) {
    Scope scope = common();
    std::vector<Direction> directions = directions_;
    offer_inputs(scope, directions);
    if (description_.maps()) withhold_time(scope);
    if (source.sights_landmarks) {
      const StateBlock* const position = description_.block(Role::position);
      const int axes = measurement.locate ? source.dof : position != nullptr ? position->dof : 3;
      const Tensor& landmark = scope.names["landmark"] =
          Tensor::of_leaves(graph_, Leaf::landmark, 0, Form::of_size(axes));
      if (is_filter_ && measurement.locate) add_directions(Leaf::landmark, 0, landmark, directions);
    }
    const auto outcomes =
        scope.evaluate(*measurement.equations, targets_of(measurement.sensors, "sensor"));
    std::vector<Tensor> blocks;
    blocks.reserve(source.sensors.size());
    for (const Sensor& sensor : source.sensors) blocks.push_back(outcomes.at(sensor.name).value);
    Function function = function_of(blocks, directions);
    constexpr std::size_t most_products = 3000;  // The products of H P
    if (function.partials.size() * description_.layout.dof > most_products)
      description_.has_loops = true;
    if (is_filter_ && is_too_long_to_write_out(function)) {
      function.tangent = tangent_of(blocks, directions, description_.layout.dof);
      description_.has_loops = true;
    }
    return function;
  }

  const Arrangement& all_;
  const Declaration& model_;
  Description& description_;
  System& system_;
  bool is_filter_;
  Graph graph_;
  States states_;
  std::vector<std::string> order_;
  std::vector<Direction> directions_;
};

bool any_uses(const std::vector<Function>& functions, Leaf kind) {
  return std::ranges::any_of(functions,
                             [&](const Function& function) { return function.values.uses(kind); });
}

}  // namespace

System system_of(const std::shared_ptr<const Arrangement>& arrangement) {
  System system{arrangement->description, arrangement};
  Description& description = system.description;
  Side truth_model(*arrangement, false, system);
  Side filter(*arrangement, true, system);
  Dynamics real = truth_model.dynamics();
  system.filter = filter.dynamics();
  if (!description.layout.propagates_truth) system.path_inputs = truth_model.path_inputs();
  if (description.has_derivatives && description.has_discrete_steps)
    system.flow = {filter.flow(), system.filter.predictions};
  if (description.maps()) filter.add_mapping();
  for (const Dynamics* side : {&real, &system.filter}) {
    if (side->step.values.uses(Leaf::time) || any_uses(side->predictions, Leaf::time))
      description.uses_time = true;
    if (any_uses(side->predictions, Leaf::input))
      description.layout.true_inputs = description.sources[0].size;
  }
  description.uses_time = description.uses_time || system.path_inputs.uses(Leaf::time);
  if (description.has_own_truth_model || description.layout.true_inputs > 0)
    system.truth_model = std::move(real);
  description.unmeasured = unmeasured_in(system);
  description.measured_inputs = measured_inputs_in(system);
  return system;
}

}  // namespace kfleet::equations
