#include "host/input/equations/code.hpp"

#include <fmt/ranges.h>

#include <cmath>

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

  std::string leaf(const Node& node) const {
    if (node.leaf == Leaf::parameter) return fmt::format("parameters.numbers[{}]", node.index);
    if (node.leaf == Leaf::time) return "parameters.time";
    return node.leaf == Leaf::dt ? "dt" : values.at(node.leaf).at(node.index);
  }
};

std::string expression_of(const Node& node, const Access& access) {
  using enum Operation;
  static const std::map<Operation, const char*> forms = {{negate, "-v{}"},
                                                         {sqrt, "sqrt(v{})"},
                                                         {sin, "sin(v{})"},
                                                         {cos, "cos(v{})"},
                                                         {tan, "tan(v{})"},
                                                         {exp, "exp(v{})"},
                                                         {log, "log(v{})"},
                                                         {abs, "abs(v{})"},
                                                         {add, "v{} + v{}"},
                                                         {subtract, "v{} - v{}"},
                                                         {multiply, "v{} * v{}"},
                                                         {divide, "v{} / v{}"},
                                                         {pow, "raised(v{}, v{})"},
                                                         {atan2, "atan2(v{}, v{})"},
                                                         {less, "v{} < v{}"},
                                                         {at_most, "v{} <= v{}"},
                                                         {select, "select(v{}, v{}, v{})"}};
  if (node.operation == leaf) return access.leaf(node);
  if (node.operation != constant)
    return fmt::format(fmt::runtime(forms.at(node.operation)), node.operands[0], node.operands[1],
                       node.operands[2]);
  if (std::isnan(node.value)) return "constant<T>(NAN)";
  return fmt::format("constant<T>({})", std::isinf(node.value)
                                            ? (node.value < 0 ? "-HUGE_VAL" : "HUGE_VAL")
                                            : fmt::format("{:a}", node.value));
}

/// The statements of a program, and the values of its blocks.
std::pair<std::string, std::vector<std::string>> statements_of(const Function& function,
                                                               bool has_slopes,
                                                               const Access& access,
                                                               const Blocks& blocks) {
  const Program& program = has_slopes ? function.with_slopes : function.values;
  std::string text;
  for (std::size_t i = 0; i < program.steps.size(); ++i)
    text += fmt::format("const auto v{} = {};\n", i, expression_of(program.steps[i], access));
  std::map<int, std::string> partials;  // By row
  const std::size_t first_slope = function.values.outputs.size();
  for (std::size_t i = 0; has_slopes && i < function.slopes.size(); ++i) {
    const Function::Slope& slope = function.slopes[i];
    partials[slope.row] +=
        fmt::format(", by({}, v{})", access.variables.at(slope.by).at(slope.index),
                    program.outputs[first_slope + i]);
  }
  std::vector<std::string> results;
  const int* output = program.outputs.data();
  int row = 0;
  for (const Block& block : blocks) {
    const bool is_rotation = block.geometry == Geometry::rotation;
    std::vector<std::string> cells(block.dof);
    for (int i = 0; i < block.dof; ++i)
      cells[i] = fmt::format("with_partials({}{})",
                             is_rotation ? "T(0)" : fmt::format("v{}", output[i]), partials[row++]);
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
  return {text, results};
}

/// `wrapper` is called on the blocks.
std::string body_of(const Function& function, const Access& access, const Blocks& blocks,
                    const char* wrapper) {
  const auto branch = [&](bool has_slopes) {
    const auto [statements, results] = statements_of(function, has_slopes, access, blocks);
    return fmt::format("{{\n{}return {}({});\n}}", statements, wrapper, fmt::join(results, ",\n"));
  };
  const std::string start = "using T = std::remove_cvref_t<decltype(parameters.time)>;\n";
  if (function.slopes.empty()) return start + branch(false);
  return fmt::format("{}if constexpr (has_slopes<decltype({})>()) {} else {}", start,
                     access.variables.at(Leaf::state)[0], branch(true), branch(false));
}

std::string mapping_of(const System& system, const Access& of_motion) {
  const Source& source = system.description.sources.back();
  Access access = of_motion.with(Leaf::reading, "readings", blocks_of(source));
  access.values[Leaf::extra] = {"reach.x", "reach.y"};
  const auto [statements, results] =
      statements_of(system.in_view, false, access, {{Geometry::linear, 1, 1}});
  return fmt::format(
      "KFLEET_FN static auto locate(const auto& motion, const auto& readings, const auto& "
      "parameters) {{\n{}\n}}\n"
      "KFLEET_FN static auto is_in_view(const auto& readings, const auto& reach) {{\n"
      "using T = std::remove_cvref_t<decltype(reach.x)>;\n{}return {} > T(0);\n}}\n",
      body_of(system.locate, access, {{Geometry::linear, source.dof, source.dof}}, ""), statements,
      results[0]);
}

Access scene_of(const Description& description, Access access, bool has_biases) {
  for (int axis = 0; axis < 3; ++axis)
    access.add(Leaf::landmark, fmt::format("component<{}>(scene.landmark)", axis));
  for (int i = 0; i < description.layout.true_inputs; ++i)
    access.add(Leaf::input, fmt::format("scene.inputs[{}]", i));
  for (int bias = 0; has_biases && bias < description.layout.dof - description.motion_dof; ++bias)
    access.add(Leaf::state,
               fmt::format("variable<{}>(scene.estimate[{}])", description.motion_dof + bias,
                           description.motion_size + bias));
  return access;
}

std::string members_of(const System& system, bool is_world) {
  const Description& description = system.description;
  const Dynamics& dynamics = is_world ? *system.world : system.filter;
  const Blocks motion = is_world ? blocks_of(description.hidden, blocks_of(description.motion))
                                 : blocks_of(description.motion);
  const Blocks inputs = blocks_of(description.sources[0]);
  const Access of_motion = Access().with(Leaf::state, "motion", motion);
  std::string text = fmt::format(
      "using Motion = {};\nstruct Process {{\nusing Sensors = {};\n{}"
      "KFLEET_FN static auto step(const auto& motion, const auto& inputs, const auto& dt, const "
      "auto& parameters) {{\n{}\n}}\n}};\n",
      type_of(motion), type_of(inputs),
      description.layout.own_truth ? ""
                                   : "static void inputs_along(const PathStep&, const auto&);\n",
      body_of(dynamics.step, of_motion.with(Leaf::input, "inputs", inputs), motion, "tuple"));
  std::vector<std::string> names;
  for (int s = 1; s < description.layout.sources; ++s) {
    const Source& source = description.sources[s];
    const bool maps = description.maps() && s == description.layout.sources - 1;
    text += fmt::format(
        "struct {} {{\nusing Sensors = {};\n{}KFLEET_FN static auto predict(const auto& motion, "
        "const auto& scene) {{\n"
        "const auto& parameters = scene.parameters;\n{}\n}}\n{}}};\n",
        names.emplace_back(fmt::format("Measurement{}", s)), type_of(blocks_of(source)),
        source.sights_landmarks ? "static constexpr bool sights_landmarks = true;\n" : "",
        body_of(dynamics.predictions[s - 1], scene_of(description, of_motion, !is_world),
                blocks_of(source), "tuple"),
        maps ? mapping_of(system, of_motion) : "");
  }
  return text + fmt::format("using Measurements = Tuple<{}>;\n", fmt::join(names, ", "));
}

}  // namespace

std::string code_of(const System& system) {
  const Layout& layout = system.description.layout;
  const bool has_world = system.world && layout.own_truth;  // On a path, the host senses the truth.
  return fmt::format(
      "namespace kfleet {{\nstruct Generated {{\nstatic constexpr int parameter_row_size = {};\n"
      "static constexpr bool uses_time = {};\nstatic constexpr int landmark_dof = {};\n{}{}{}}};\n"
      "static_assert(layout_of<Generated>().parameters() == {} && "
      "layout_of<Generated>().run_columns() == {});\n}}\n",
      layout.vehicle_size, system.description.uses_time, layout.landmark_dof,
      layout.true_inputs > 0 ? "static constexpr bool measures_with_inputs = true;\n" : "",
      members_of(system, false),
      has_world ? fmt::format("struct World {{\n{}}};\n", members_of(system, true))
                : "using World = Generated;\n",
      layout.parameters(), layout.run_columns());
}

}  // namespace kfleet::equations
