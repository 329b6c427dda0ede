#pragma once

// A study's [model] table, read and checked.

#include "host/input/equations/syntax.hpp"
#include "host/input/equations/tensor.hpp"
#include "kernels/describe/quantity.hpp"
#include "kernels/interface/keys.hpp"
#include "kernels/model/space.hpp"

namespace kfleet::equations {

inline constexpr int most_states = 64;

/// A state, an input or a sensor.
struct Space {
  std::string name;
  std::string place;  ///< Its file, line and key
  std::string unit = "1";
  Geometry geometry = Geometry::linear;
  int dof = 1;
  SensorQuantity quantity = SensorQuantity::by_name;

  Form form() const {
    return geometry == Geometry::rotation ? Form::of_rotation() : Form::of_size(dof);
  }
};

struct Parameter {
  std::string name;
  Assignment given;
  std::string unit;
  Form form;
  std::vector<double> numbers;
};

Key key_of(const Parameter& parameter, const std::string& name);

struct Measurement {
  enum class Landmarks { none, known, mapped };

  std::string name;
  std::string place;
  std::vector<Space> sensors;
  std::optional<Equations> equations;
  Landmarks landmarks = Landmarks::none;
  std::optional<Equations> locate;
};

struct Declaration {
  std::string name = "equations";
  std::vector<Space> states;
  std::vector<Parameter> parameters;
  std::vector<Space> inputs;
  Equations process;
  std::optional<Equations> path_inputs;
  std::vector<Measurement> measurements;  ///< One that maps is the last.
};

/// The keys start with "model." or "filter.model.", and are in the order in which they were
/// written.
Declaration read_declaration(const std::vector<Assignment>& table);

/// The truth model's table, with the parts that the filter's names replaced whole.
std::vector<Assignment> overlaid(std::vector<Assignment> truth_model,
                                 const std::vector<Assignment>& filter);

/// In TOML, with its headings.
std::string text_of_table(const std::vector<Assignment>& table);

/// Null if there is none.
template <class Named>
const Named* find_named(const std::vector<Named>& all, const std::string& name) {
  for (const Named& each : all) {
    if (each.name == name) return &each;
  }
  return nullptr;
}

}  // namespace kfleet::equations
