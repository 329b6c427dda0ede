#include "host/input/equations/declaration.hpp"

#include <algorithm>
#include <set>

#include "host/input/keys/value.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet::equations {
namespace {

using Path = std::vector<std::string>;

/// Below [model] or [filter.model].
Path path_of(const Assignment& assignment) {
  Path path = words_of(assignment.key, ".");
  path.erase(path.begin(), path.begin() + (path[0] == "filter" ? 2 : 1));
  return path;
}

std::string place_of(const Assignment& assignment) {
  return fmt::format("{}: {:.200}", assignment.origin, assignment.key);
}

[[noreturn]] void expected(const Assignment& assignment, const std::string& what) {
  refuse("{}: found {:.120}; expected {}", place_of(assignment), assignment.value.toml(), what);
}

/// It is shown in tables and on pages, on one line.
const std::string& label_in(const Assignment& assignment, const char* what) {
  const std::string& text = assignment.value.text;
  if (assignment.value.kind != Written::Kind::text || text.empty() || text.size() > 64 ||
      std::ranges::any_of(text,
                          [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }))
    expected(assignment, fmt::format("{}, in quotes and of at most 64 characters", what));
  return text;
}

void require_among(const Assignment& assignment, const std::string& word, const Path& known) {
  if (std::ranges::count(known, word) == 0)
    refuse("{}: unknown key '{:.64}'; did you mean '{}'? Expected {}", place_of(assignment), word,
           nearest_match(word.substr(0, 64), known), fmt::join(known, ", "));
}

template <class Named>
Named& named(std::vector<Named>& all, const std::string& name, const Assignment& assignment) {
  constexpr std::size_t most = 1000;
  if (const auto found = std::ranges::find(all, name, &Named::name); found != all.end())
    return *found;
  const bool is_name = name.size() <= 64 && name.find_first_of("0123456789") != 0 &&
                       lower_case(name).find_first_not_of(
                           "abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
  if (!is_name)
    refuse("{}: expected a name of up to 64 letters, digits and _, with no digit first",
           place_of(assignment));
  if (all.size() == most)
    refuse("{}: expected at most {} names in a table", place_of(assignment), most);
  return all.emplace_back(Named{name});
}

void set_unit(const Assignment& assignment, Space& space) {
  space.unit = label_in(assignment, R"(a unit such as "m/s" or "1", or "angle" or "rotation")");
  if (space.unit == "angle" || space.unit == "rotation") {
    space.geometry = space.unit == "angle" ? Geometry::angles : Geometry::rotation;
    space.unit = "rad";
  } else if (const std::string si = si_unit_for_a_state(space.unit); si != space.unit) {
    expected(assignment,
             fmt::format("\"{}\", since equations are in SI. Values may still be given in {}", si,
                         space.unit));
  }
}

/// `path` starts with the name.
void read_space(const Assignment& assignment, std::span<const std::string> path,
                std::vector<Space>& spaces, const Path& known = {"unit", "size", "quantity"}) {
  if (path.empty()) {
    if (assignment.value.kind != Written::Kind::empty_table)
      expected(assignment, R"(a table such as { speed = "m/s" })");
    return;
  }
  Space& space = named(spaces, path[0], assignment);
  if (space.place.empty()) space.place = place_of(assignment);
  if (path.size() > 1)
    require_among(assignment, fmt::format("{}", fmt::join(path.subspan(1), ".")), known);
  if (path.size() == 1 || path[1] == "unit") {
    set_unit(assignment, space);
  } else if (path[1] == "quantity") {
    const Key key = choice_key(assignment.key, {quantity_names.begin(), quantity_names.end()}, "");
    const auto found = std::ranges::find(key.choices, read_value(key, assignment, "").words[0]);
    space.quantity = static_cast<SensorQuantity>(found - key.choices.begin() + 1);
  } else {
    space.dof = static_cast<int>(
        read_value(
            {.name = assignment.key, .type = KeyType::integer, .least = 1, .most = most_states},
            assignment, "")
            .integer);
  }
  if (space.geometry != Geometry::rotation) return;
  if (space.dof != 1 && space.dof != 3)
    refuse("{}: a rotation takes no size", place_of(assignment));
  space.dof = 3;
}

/// That of its first quantity.
std::string unit_in(const Written& written, const std::string& name,
                    const std::vector<std::string>& own_units) {
  for (const Written& item : written.items) {
    if (std::string unit = unit_in(item, name, own_units); !unit.empty()) return unit;
  }
  const std::string word = lower_case(name);
  const bool is_an_acceleration = word == "g" || word.find("grav") != std::string::npos ||
                                  word.find("accel") != std::string::npos;
  return written.kind == Written::Kind::text
             ? si_unit_of_quantity(written.text, own_units, is_an_acceleration)
             : "";
}

std::vector<std::string> units_of(const Declaration& model) {
  std::vector<std::string> units;
  const auto add = [&](const std::vector<Space>& spaces) {
    for (const Space& space : spaces) units.push_back(space.unit);
  };
  add(model.states);
  add(model.inputs);
  for (const Measurement& measurement : model.measurements) add(measurement.sensors);
  return units;
}

void read_parameter(const std::vector<std::string>& own_units, Parameter& parameter) {
  constexpr std::size_t most_numbers = 10'000;
  const Assignment& assignment = parameter.given;
  const std::vector<Written>& items = assignment.value.items;
  try {
    parameter.unit = unit_in(assignment.value, parameter.name, own_units);
  } catch (const InputError& error) {
    refuse("{}: found {:.120}: {}", place_of(assignment), assignment.value.toml(), error.what());
  }
  if (!parameter.unit.empty())
    label_in({assignment.key, Written::of_text(parameter.unit), assignment.origin}, "a unit");
  if (assignment.value.kind == Written::Kind::list) {
    const bool is_matrix = !items.empty() && items[0].kind == Written::Kind::list;
    const std::size_t columns = is_matrix ? items[0].items.size() : 1;
    if (items.size() * columns == 0 || items.size() * columns > most_numbers)
      expected(assignment, fmt::format("from 1 to {} numbers", most_numbers));
    parameter.form = {is_matrix ? Form::Kind::matrix : Form::Kind::vector,
                      static_cast<int>(items.size()), static_cast<int>(columns)};
  }
  const Value value = read_value(key_of(parameter, assignment.key), assignment, "");
  parameter.numbers = value.numbers;
  for (const Numbers& row : value.rows)
    parameter.numbers.insert(parameter.numbers.end(), row.begin(), row.end());
}

void read_process(const Assignment& assignment, const Path& path, Declaration& model) {
  require_among(assignment, path[1], {"inputs", "equations", "path_inputs"});
  if (path[1] == "inputs") return read_space(assignment, std::span(path).subspan(2), model.inputs);
  if (path.size() > 2) expected(assignment, "the equations as one text");
  (path[1] == "equations" ? model.process : model.path_inputs.emplace()) = Equations(assignment);
}

void read_measurement(const Assignment& assignment, const Path& path, Measurement& measurement) {
  if (measurement.place.empty())
    measurement.place =
        fmt::format("{}: the measurement '{}'", assignment.origin, measurement.name);
  if (path.size() == 2) expected(assignment, "a table with sensors and equations");
  require_among(assignment, path[2], {"sensors", "equations", "landmarks", "locate"});
  if (path[2] == "sensors")
    return read_space(assignment, std::span(path).subspan(3), measurement.sensors);
  if (path.size() > 3) expected(assignment, "one text");
  if (path[2] == "landmarks") {
    const bool is_known =
        read_value(choice_key(assignment.key, {"known", "mapped"}, ""), assignment, "").words[0] ==
        "known";
    measurement.landmarks =
        is_known ? Measurement::Landmarks::known : Measurement::Landmarks::mapped;
  } else {
    (path[2] == "equations" ? measurement.equations : measurement.locate).emplace(assignment);
  }
}

void read_into(const Assignment& assignment, Declaration& model) {
  const Path path = path_of(assignment);
  if (path.empty()) return;
  require_among(assignment, path[0], {"name", "states", "parameters", "process", "measurements"});
  if (path[0] == "name") {
    if (path.size() > 1) expected(assignment, "a name");
    model.name = label_in(assignment, "a name");
  } else if (path[0] == "states") {
    read_space(assignment, std::span(path).subspan(1), model.states, {"unit", "size"});
  } else if (path.size() == 1) {
    if (assignment.value.kind != Written::Kind::empty_table) expected(assignment, "a table");
  } else if (path[0] == "parameters") {
    if (path.size() > 2)
      refuse("{}: found a table; expected a number, a quantity, a list, or a list of rows",
             place_of(assignment));
    named(model.parameters, path[1], assignment).given = assignment;
  } else if (path[0] == "process") {
    read_process(assignment, path, model);
  } else {
    read_measurement(assignment, path, named(model.measurements, path[1], assignment));
  }
}

/// Such as "process", or "measurements.camera".
std::string part_of(const Assignment& assignment) {
  const Path path = path_of(assignment);
  if (path.empty()) return "";
  return path[0] == "measurements" && path.size() > 1 ? path[0] + "." + path[1] : path[0];
}

std::string value_text(const Written& value) {
  const auto needs_escape = [](unsigned char letter) {
    return (letter < ' ' && letter != '\n') || letter == 0x7F || letter == '"' || letter == '\\';
  };
  const bool has_lines =
      value.text.find('\n') != std::string::npos && std::ranges::none_of(value.text, needs_escape);
  return has_lines ? "\"\"\"\n" + value.text + R"(""")" : value.toml();
}

}  // namespace

Key key_of(const Parameter& parameter, const std::string& name) {
  const char* const help = "A parameter of the model";
  const Form& form = parameter.form;
  if (form.kind == Form::Kind::number) return number_key(name, parameter.unit, Bound::any, help);
  if (form.kind == Form::Kind::vector)
    return numbers_key(name, form.rows, parameter.unit, Bound::any, help);
  return {name, KeyType::rows, help, parameter.unit, Bound::any, form.columns, form.columns};
}

Declaration read_declaration(const std::vector<Assignment>& table) {
  Declaration model;
  for (const Assignment& assignment : table) read_into(assignment, model);
  for (Parameter& parameter : model.parameters) read_parameter(units_of(model), parameter);
  if (model.states.empty())
    refuse(R"({}: the model has no states; expected a line such as states = {{ position = "m" }})",
           table.back().origin);
  for (const Measurement& measurement : model.measurements) {
    if (measurement.sensors.empty() || !measurement.equations)
      refuse(R"({} needs both sensors, such as {{ range = "m" }}, and equations)",
             measurement.place);
    if (measurement.locate.has_value() != (measurement.landmarks == Measurement::Landmarks::mapped))
      refuse(R"({}: landmarks = "mapped" and locate = "landmark = …" go together)",
             measurement.place);
  }
  std::stable_partition(model.measurements.begin(), model.measurements.end(),
                        [](const Measurement& each) { return !each.locate; });
  return model;
}

std::vector<Assignment> overlaid(std::vector<Assignment> truth_model,
                                 const std::vector<Assignment>& filter) {
  std::set<std::string> replaced;
  for (const Assignment& assignment : filter) replaced.insert(part_of(assignment));
  std::erase_if(truth_model, [&](const Assignment& assignment) {
    return replaced.contains(part_of(assignment));
  });
  truth_model.insert(truth_model.end(), filter.begin(), filter.end());
  return truth_model;
}

std::string text_of_table(const std::vector<Assignment>& table) {
  std::vector<std::pair<std::string, std::string>> sections;  // Headings and lines
  for (const Assignment& assignment : table) {
    const std::string root = assignment.key.starts_with("filter.") ? "filter.model" : "model";
    if (sections.empty()) sections.emplace_back(root, "");
    const Path path = path_of(assignment);
    if (path.empty() || (path.size() == 1 && path[0] == "measurements")) continue;
    const bool has_heading = path[0] != "name" && path[0] != "states";
    const std::string heading = has_heading ? root + "." + part_of(assignment) : root;
    auto section =
        std::ranges::find(sections, heading, &std::pair<std::string, std::string>::first);
    if (section == sections.end()) section = sections.emplace(section, heading, "");
    const auto rest = std::span(path).subspan(!has_heading ? 0 : path[0] == "measurements" ? 2 : 1);
    if (!rest.empty())
      section->second +=
          fmt::format("{} = {}\n", fmt::join(rest, "."), value_text(assignment.value));
  }
  std::string text;
  for (const auto& [heading, lines] : sections) text += fmt::format("\n[{}]\n{}", heading, lines);
  return text;
}

}  // namespace kfleet::equations
