#include "host/input/study/catalog.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <mutex>
#include <set>

#include "host/support/errors.hpp"
#include "models/plugin.hpp"

namespace kfleet {
namespace {

std::recursive_mutex plugins_mutex;
std::vector<const Plugin*> plugins;

/// They become keys, columns and files.
void check_names(const ModelInfo& model, const std::string& file) {
  std::set<std::string> seen = {"sensor time", "source truth", "source score", "source landmarks",
                                "state time"};
  const auto check = [&](const std::string& kind, const std::string& name) {
    if (name.empty() ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos)
      refuse("--plugin {}: found the {} '{}'; expected a name of lower case, digits and _", file,
             kind, name);
    if (!seen.insert(kind + " " + name).second)
      refuse("--plugin {}: the {} name '{}' is taken", file, kind, name);
  };
  for (const StateBlock& block : model.description.motion) check("state", block.name);
  for (const Key& key : model.keys) check("parameter", key.name.substr(key.name.find('.') + 1));
  for (const Source& source : model.description.sources) {
    check("source", source.name);
    for (const Sensor& sensor : source.sensors) check("sensor", sensor.name);
  }
}

}  // namespace

void add_plugin(const std::filesystem::path& file) {
  const std::scoped_lock lock(plugins_mutex);
  void* const library = dlopen(absolute(file).c_str(), RTLD_LAZY | RTLD_LOCAL);
  if (library == nullptr) refuse("--plugin: {}", dlerror());
  const auto stamp =
      reinterpret_cast<decltype(&kfleet_plugin_stamp)>(dlsym(library, "kfleet_plugin_stamp"));
  if (stamp == nullptr)
    refuse("--plugin {}: is no plugin; expected what kfleet_add_model() builds", file.string());
  if (stamp() != plugin_stamp(KFLEET_VERSION)) {
    refuse("--plugin {}: was built for {}, and this is {}; build it again", file.string(), stamp(),
           plugin_stamp(KFLEET_VERSION));
  }
  const Plugin* const plugin =
      reinterpret_cast<decltype(&kfleet_plugin)>(dlsym(library, "kfleet_plugin"))();
  if (std::find(plugins.begin(), plugins.end(), plugin) != plugins.end()) return;
  for (const BuiltInStudy& study : known_studies()) {
    if (study.name == plugin->model.info.name)
      refuse("--plugin {}: the name '{}' is taken", file.string(), study.name);
  }
  check_names(plugin->model.info, file.string());
  plugins.push_back(plugin);
}

std::vector<const RegisteredModel*> known_models() {
  const std::scoped_lock lock(plugins_mutex);
  std::vector<const RegisteredModel*> models;
  for (const RegisteredModel& model : registered_models()) models.push_back(&model);
  for (const Plugin* plugin : plugins) models.push_back(&plugin->model);
  return models;
}

std::vector<BuiltInStudy> known_studies() {
  const std::scoped_lock lock(plugins_mutex);
  std::vector<BuiltInStudy> studies = built_in_studies();
  for (const Plugin* plugin : plugins) studies.push_back({plugin->model.info.name, plugin->study});
  return studies;
}

}  // namespace kfleet
