#include "host/input/study/catalog.hpp"

#include <algorithm>
#include <mutex>
#include <set>

#include "host/input/study/schema.hpp"
#include "host/support/errors.hpp"

namespace kfleet {
namespace {

std::recursive_mutex plugins_mutex;
std::vector<const RegisteredModel*> plugins;

/// They become keys, columns and files.
void check_names(const ModelInfo& model, const std::string& file) {
  const std::set<std::string> reserved = {"sensor time",      "source truth", "source score",
                                          "source landmarks", "state time",   "axis time",
                                          "column time"};
  std::set<std::string> seen;
  const auto check = [&](const std::string& kind, const std::string& name,
                         bool may_repeat = false) {
    const std::string letters =
        std::string("abcdefghijklmnopqrstuvwxyz0123456789_") + (kind == "key" ? "." : "");
    if (name.empty() || name.find_first_not_of(letters) != std::string::npos)
      refuse("--plugin {}: found the {} '{}'; expected a name of lower case, digits and _", file,
             kind, name);
    if (reserved.contains(kind + " " + name) ||
        (!seen.insert(kind + " " + name).second && !may_repeat))
      refuse("--plugin {}: the {} name '{}' is taken", file, kind, name);
  };
  const auto check_axes = [&](const std::string& of, const std::vector<std::string>& names,
                              int count) {
    if (std::ssize(names) != count)
      refuse("--plugin {}: found {} names for the axes of {}; expected {}", file, names.size(), of,
             count);
  };
  for (const StateBlock& block : model.description.core) {
    check("state", block.name);
    check_axes(block.name, block.states, block.dof);
    for (const std::string& axis : block.states) check("axis", axis, true);
  }
  // Sources of one name are for configure() to choose from.
  const bool chooses = model.configure != nullptr;
  for (const Source& source : model.description.sources) {
    check("source", source.name, chooses);
    for (const Sensor& sensor : source.sensors) {
      check("sensor", sensor.name, chooses);
      check_axes(sensor.name, sensor.columns, sensor.size);
      for (const std::string& column : sensor.columns) check("column", column, true);
    }
  }
  for (const Sensor& sensor : model.other_sensors) check("sensor", sensor.name);
  const std::vector<Field> schema = schema_of(model);
  for (const Key& key : model.keys) {
    check("key", key.name);
    if (std::ranges::count_if(schema,
                              [&](const Field& field) { return field.key.name == key.name; }) > 1)
      refuse("--plugin {}: the key name '{}' is taken", file, key.name);
  }
}

/// configure() may make a block a constant.
void check_roles(const ModelInfo& model, const std::string& file) {
  const Description& description = model.description;
  for (const StateBlock& block : description.core) {
    if (description.layout.propagates_truth ||
        (block.role == Role::other && model.configure != nullptr) ||
        (block.role != Role::other && description.block(block.role) == &block))
      continue;
    refuse(
        "--plugin {}: a path gives no truth for the state '{}'; expected position, velocity, "
        "acceleration, and one of heading or attitude",
        file, block.name);
  }
}

}  // namespace

void add_model(const RegisteredModel& model, const std::string& file, bool replaces) {
  const std::scoped_lock lock(plugins_mutex);
  if (std::ranges::count(plugins, &model) > 0) return;
  if (!replaces && std::ranges::count(known_studies(), model.info.name, &BuiltInStudy::name) > 0)
    refuse("--plugin {}: the name '{}' is taken", file, model.info.name);
  for (const RegisteredModel* each = &model; each != nullptr; each = each->larger.get()) {
    check_names(each->info, file);
    check_roles(each->info, file);
  }
  plugins.push_back(&model);
}

std::vector<const RegisteredModel*> known_models() {
  const std::scoped_lock lock(plugins_mutex);
  std::vector<const RegisteredModel*> models;
  for (const RegisteredModel& model : registered_models()) models.push_back(&model);
  for (const RegisteredModel* plugin : plugins) {
    std::erase_if(models, [&](const RegisteredModel* other) {
      return other->info.name == plugin->info.name;
    });
    models.push_back(plugin);
  }
  return models;
}

std::vector<BuiltInStudy> known_studies() {
  std::vector<BuiltInStudy> studies;
  for (const RegisteredModel* model : known_models())
    studies.push_back({model->info.name, model->study});
  studies.insert(studies.end(), further_studies().begin(), further_studies().end());
  return studies;
}

}  // namespace kfleet
