#include "host/engine/cache/plugins.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <set>

#include "host/engine/cache/compile.hpp"
#include "host/engine/cache/model_header.hpp"
#include "host/input/study/catalog.hpp"
#include "host/support/errors.hpp"
#include "kernels/describe/plugin.hpp"

namespace kfleet {
namespace {

const RegisteredModel& model_in(void* library, const std::string& file) {
  const auto stamp =
      reinterpret_cast<decltype(&kfleet_plugin_stamp)>(dlsym(library, "kfleet_plugin_stamp"));
  if (stamp == nullptr)
    refuse("--plugin {}: is no plugin; expected a header, or what kfleet_add_model() builds", file);
  if (stamp() != plugin_stamp(KFLEET_VERSION)) {
    refuse("--plugin {}: was built for {}, and this is {}; build it again", file, stamp(),
           plugin_stamp(KFLEET_VERSION));
  }
  try {
    return *reinterpret_cast<decltype(&kfleet_plugin)>(dlsym(library, "kfleet_plugin"))();
  } catch (const std::invalid_argument& error) {
    refuse("--plugin {}: {}", file, error.what());
  }
}

/// A header takes the place of a model of its name, as an edited copy of that should.
void add_header(const std::filesystem::path& path) {
  ModelHeader header = model_header(path);
  const Module module = module_of(description_recipe(header.name, header.source));
  header.source.files = module.files;
  const std::vector<const RegisteredModel*> known = known_models();
  const auto before = std::ranges::find_if(
      known, [&](const RegisteredModel* other) { return other->info.name == header.name; });
  if (before != known.end() && (*before)->source.files == module.files) return;

  static std::deque<RegisteredModel> models;
  RegisteredModel& model = models.emplace_back(model_in(module.library, path));
  model.set_source(header.source);
  add_model(model, path, before != known.end());
  if (before != known.end() && (*before)->source.is_built_in)
    fmt::print(stderr, "{} takes the place of the built-in {}\n", path.string(), header.name);
}

}  // namespace

void add_plugin(const std::filesystem::path& file) {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  const std::set<std::string> of_headers = {".hpp", ".h", ".hh", ".hxx", ".cuh"};
  if (std::error_code ignored; of_headers.contains(file.extension()) || is_directory(file, ignored))
    return add_header(file);
  void* const library = dlopen(absolute(file).c_str(), RTLD_LAZY | RTLD_LOCAL);
  if (library == nullptr) refuse("--plugin: {}", dlerror());
  add_model(model_in(library, file), file, false);
}

}  // namespace kfleet
