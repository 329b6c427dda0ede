#include "host/input/equations/code.hpp"

#include <fmt/ranges.h>

#include "host/input/equations/statements.hpp"

namespace kfleet::equations {
namespace {

/// A block of a tuple that a function takes or returns.
struct Block {
  Geometry geometry;
  int size;
  int dof;
  bool is_biased = false;
  bool is_correlated = false;
};
using Blocks = std::vector<Block>;

Blocks blocks_of(const std::vector<StateBlock>& states, Blocks before = {}) {
  for (const StateBlock& state : states)
    before.push_back({state.geometry, state.size, state.dof, false, state.first_correlation >= 0});
  return before;
}

Blocks blocks_of(const Source& source) {
  Blocks blocks;
  for (const Sensor& sensor : source.sensors)
    blocks.push_back({sensor.geometry, sensor.size, sensor.dof, sensor.has_bias_state(),
                      sensor.first_correlation >= 0});
  return blocks;
}

std::string type_of(const Blocks& blocks) {
  std::vector<std::string> types;
  for (const Block& block : blocks) {
    std::string type =
        block.geometry == Geometry::rotation
            ? "Rotation"
            : fmt::format("{}<{}>", block.geometry == Geometry::angles ? "Angles" : "Vector",
                          block.dof);
    if (block.is_correlated) type = fmt::format("Correlated<{}>", type);
    types.push_back(block.is_biased ? fmt::format("Biased<{}>", type) : type);
  }
  return fmt::format("Blocks<{}>", fmt::join(types, ", "));
}

/// How a function's arguments give each leaf, and the variable of each degree of freedom.
struct Access {
  std::map<Leaf, std::vector<std::string>> values;
  std::map<Leaf, std::vector<std::string>> variables;

  void add(Leaf kind, const std::string& variable) {
    values[kind].push_back(fmt::format("value_of({})", variable));
    variables[kind].push_back(variable);
  }

  Access with(Leaf kind, const char* argument, const Blocks& blocks) const {
    Access more = *this;
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      const std::string block = fmt::format("get<{}>({})", b, argument);
      for (int i = 0; i < blocks[b].dof; ++i) {
        if (blocks[b].geometry == Geometry::rotation) {
          more.variables[kind].push_back(fmt::format("component<{}>({}.tangent)", i, block));
        } else {
          more.add(kind, fmt::format("component<{}>({})", i, block));
        }
      }
      for (const char* part : {"w", "v.x", "v.y", "v.z"}) {
        if (blocks[b].geometry == Geometry::rotation)
          more.values[kind].push_back(fmt::format("{}.world_from_body.{}", block, part));
      }
    }
    return more;
  }

  std::string operator()(const Node& node) const {
    if (node.leaf == Leaf::time) return "parameters.time";
    return node.leaf == Leaf::dt ? "dt" : values.at(node.leaf).at(node.index);
  }
};

/// The blocks that a program's first outputs make. cell(value, row) is one degree of freedom.
template <class Cell>
std::string results_of(const Program& program, const Blocks& blocks, const Cell& cell) {
  std::vector<std::string> results;
  const int* output = program.outputs.data();
  int row = 0;
  for (const Block& block : blocks) {
    const bool is_rotation = block.geometry == Geometry::rotation;
    std::vector<std::string> cells(block.dof);
    for (int i = 0; i < block.dof; ++i)
      cells[i] = cell(is_rotation ? "T(0)" : fmt::format("v{}", output[i]), row++);
    const std::string vector = fmt::format("{}({})",
                                           block.dof == 1   ? ""
                                           : block.dof <= 3 ? "vec"
                                                            : "tuple",
                                           fmt::join(cells, ",\n"));
    results.push_back(is_rotation ? fmt::format("orientation(v{}, {})",
                                                fmt::join(output, output + 4, ", v"), vector)
                                  : vector);
    output += block.size;
  }
  return fmt::format("{}", fmt::join(results, ",\n"));
}

/// One of a model's functions, as its C++ takes and returns it.
struct Signature {
  const char* name;
  std::vector<std::string> arguments;
  const char* wrapper;        ///< What is called on the blocks
  Leaf others = Leaf::count;  ///< The variables of its tangent that follow the states

  std::string opening(const char* own_name) const {
    return fmt::format(
        "KFLEET_FN static auto {}(const auto& {}) {{\n{}{}", own_name,
        fmt::join(arguments, ", const auto& "),
        arguments.back() == "scene" ? "const auto& parameters = scene.parameters;\n" : "",
        names_its_scalar);
  }

  static constexpr const char* names_its_scalar =
      "using T = std::remove_cvref_t<decltype(parameters.time)>;\n";
};

std::string with_written_partials(const Function& function, const Access& access,
                                  const Blocks& blocks, const Signature& signature) {
  const Program& program = function.with_partials;
  std::map<int, std::string> partials;  // By row
  const int* output = program.outputs.data() + function.values.outputs.size();
  for (const Function::Partial& partial : function.partials)
    partials[partial.row] +=
        fmt::format(", by({}, v{})", access.variables.at(partial.by).at(partial.index), *output++);
  return fmt::format("{}return {}({});", statements_of(program, access), signature.wrapper,
                     results_of(program, blocks, [&](const std::string& value, int row) {
                       return fmt::format("with_partials({}{})", value, partials[row]);
                     }));
}

std::string with_looped_partials(const Function& function, const Access& access,
                                 const Blocks& blocks, const Signature& signature) {
  std::vector<std::string> variables = access.variables.at(Leaf::state);
  if (access.variables.contains(signature.others))
    std::ranges::copy(access.variables.at(signature.others), std::back_inserter(variables));
  return fmt::format(
      "{}const auto coefficients = tangent_at({});\n"
      "auto rows = dense_rows<{}, T>([&](const auto& change) {{ return tangent_times(coefficients, "
      "parameters, change); }}, {});\nreturn {}({});",
      statements_of(function.values, access), fmt::join(signature.arguments, ", "),
      function.tangent->outputs.size(), fmt::join(variables, ",\n"), signature.wrapper,
      results_of(function.values, blocks, [](const std::string& value, int row) {
        return fmt::format("with_value({}, rows[{}])", value, row);
      }));
}

/// The function, and those of its tangent if it has one.
std::string definitions_of(const Function& function, const Access& access, const Blocks& blocks,
                           const Signature& signature) {
  std::string text;
  if (function.tangent) {
    const TangentBodies bodies = bodies_of_tangent(*function.tangent, access);
    text = fmt::format(
        "static constexpr bool applies_jacobian = true;\n{}{}}}\nKFLEET_ONCE static auto "
        "tangent_times(const auto& coefficients, const auto& "
        "parameters, const auto& change) {{\n{}{}}}\n",
        signature.opening("tangent_at"), bodies.at, Signature::names_its_scalar, bodies.times);
  }
  text += signature.opening(signature.name);
  if (!function.partials.empty()) {
    text += fmt::format("if constexpr (has_partials<decltype({})>()) {{\n{}\n}} else ",
                        access.variables.at(Leaf::state)[0],
                        (function.tangent ? with_looped_partials : with_written_partials)(
                            function, access, blocks, signature));
  }
  return text +
         fmt::format("{{\n{}return {}({});\n}}\n}}\n", statements_of(function.values, access),
                     signature.wrapper,
                     results_of(function.values, blocks,
                                [](const std::string& value, int /*row*/) { return value; }));
}

std::string mapping_of(const System& system, const Access& of_core) {
  const Source& source = system.description.sources.back();
  Access access = of_core.with(Leaf::reading, "readings", blocks_of(source));
  access.values[Leaf::extra] = {"reach.x", "reach.y"};
  const Program& in_view = system.in_view.values;
  return fmt::format(
      "{}KFLEET_FN static auto is_in_view(const auto& readings, const auto& reach) {{\n"
      "using T = std::remove_cvref_t<decltype(reach.x)>;\n{}return v{} > T(0);\n}}\n",
      definitions_of(system.locate, access, {{Geometry::linear, source.dof, source.dof}},
                     {"locate", {"motion", "readings", "parameters"}, ""}),
      statements_of(in_view, access), in_view.outputs[0]);
}

Access scene_of(const Description& description, Access access, bool has_biases) {
  for (int axis = 0; axis < 3; ++axis)
    access.add(Leaf::landmark, fmt::format("component<{}>(scene.landmark)", axis));
  for (int i = 0; i < description.layout.true_inputs; ++i)
    access.add(Leaf::input, fmt::format("scene.inputs[{}]", i));
  for (int bias = 0; has_biases && bias < description.layout.dof - description.core_dof; ++bias)
    access.add(Leaf::state, fmt::format("variable<{}>(scene.estimate[{}])",
                                        description.core_dof + bias, description.core_size + bias));
  return access;
}

std::string members_of(const System& system, bool is_truth) {
  const Description& description = system.description;
  const Dynamics& dynamics = is_truth ? *system.truth_model : system.filter;
  const Blocks core = is_truth ? blocks_of(description.hidden, blocks_of(description.core))
                               : blocks_of(description.core);
  const Blocks inputs = blocks_of(description.sources[0]);
  const Access of_core = Access().with(Leaf::state, "motion", core);
  std::string text = fmt::format(
      "using Motion = {};\nstruct Process {{\nusing Sensors = {};\n{}{}}};\n", type_of(core),
      type_of(inputs),
      description.layout.propagates_truth
          ? ""
          : "static void inputs_along(const PathStep&, const auto&);\n",
      definitions_of(dynamics.step, of_core.with(Leaf::input, "inputs", inputs), core,
                     {"step", {"motion", "inputs", "dt", "parameters"}, "tuple", Leaf::input}));
  std::vector<std::string> names;
  for (int s = 1; s < description.layout.sources; ++s) {
    const Source& source = description.sources[s];
    const bool maps = description.maps() && s == description.layout.sources - 1;
    text += fmt::format(
        "struct {} {{\nusing Sensors = {};\n{}{}{}}};\n",
        names.emplace_back(fmt::format("Measurement{}", s)), type_of(blocks_of(source)),
        source.sights_landmarks ? "static constexpr bool sights_landmarks = true;\n" : "",
        definitions_of(dynamics.predictions[s - 1], scene_of(description, of_core, !is_truth),
                       blocks_of(source),
                       {"predict", {"motion", "scene"}, "tuple", Leaf::landmark}),
        maps ? mapping_of(system, of_core) : "");
  }
  return text + fmt::format("using Measurements = Tuple<{}>;\n", fmt::join(names, ", "));
}

}  // namespace

std::string code_of(const System& system) {
  const Layout& layout = system.description.layout;
  const bool has_truth_model =
      system.truth_model && layout.propagates_truth;  // On a path, the host senses the truth.
  return fmt::format(
      "namespace kfleet {{\nstruct Generated {{\nstatic constexpr int parameter_row_size = {};\n"
      "static constexpr bool uses_time = {};\nstatic constexpr int landmark_dof = {};\n{}{}{}}};\n"
      "static_assert(layout_of<Generated>().parameters() == {} && "
      "layout_of<Generated>().run_columns() == {});\n}}\n",
      layout.model_parameter_count, system.description.uses_time, layout.landmark_dof,
      layout.true_inputs > 0 ? "static constexpr bool measures_with_inputs = true;\n" : "",
      members_of(system, false),
      has_truth_model ? fmt::format("struct TruthModel {{\n{}}};\n", members_of(system, true))
                      : "using TruthModel = Generated;\n",
      layout.parameters(), layout.run_columns());
}

}  // namespace kfleet::equations
