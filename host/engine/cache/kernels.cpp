#include "host/engine/cache/kernels.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <mutex>

#include "host/engine/cache/compile.hpp"
#include "host/support/errors.hpp"
#include "host/support/installation.hpp"

namespace kfleet {
namespace {

std::string build_name(const std::string& target) { return is_gpu(target) ? "cuda" : target; }

const Build* plugins_own(const RegisteredModel& model, const std::string& target) {
  const auto found = std::ranges::find(model.builds, build_name(target), &Build::target);
  return found == model.builds.end() ? nullptr : &*found;
}

/// Empty if there is none.
std::filesystem::path built_file(const RegisteredModel& model, const std::string& target) {
  const std::filesystem::path file = installation() / "lib/kfleet" / built_kernels_folder() /
                                     fmt::format("{}-{}.so", model.info.name, build_name(target));
  std::error_code ignored;
  return model.source.is_built_in && !model.source.is_larger && !installation().empty() &&
                 exists(file, ignored)
             ? file
             : "";
}

void* library_of(const RegisteredModel& model, const std::string& target, bool is_single,
                 const KernelVariant& variant, bool may_compile) {
  if (!can_be_compiled(model)) {
    refuse(
        "{} came built with the plain extended filter alone; for another filter type, extra "
        "states, outliers or a delay, give --plugin its header",
        model.info.name);
  }
  if (const auto file = built_file(model, target); !file.empty() && variant.is_usual()) {
    if (void* const library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL)) return library;
    throw std::runtime_error(fmt::format("{}; install kfleet again", dlerror()));
  }
  const Recipe recipe = kernel_recipe(model, target, is_single, variant);
  const Module module = may_compile ? module_of(recipe) : cached_module(recipe).value_or(Module{});
  for (const auto& [path, hash] : model.source.files) {
    if (module.files.contains(path) && module.files.at(path) != hash)
      refuse("{} has changed since {} was loaded; load the plugin again", path, model.info.name);
  }
  return module.library;
}

/// Each has a lock of its own, so that several can be compiled at once.
struct Slot {
  std::mutex mutex;
  std::optional<Kernels> kernels;
};

struct Loaded {
  std::mutex mutex;
  std::map<std::tuple<const RegisteredModel*, std::string, bool, std::string>, Slot> slots;
  std::vector<DeviceTools> tools;
};

Loaded& loaded() {
  static Loaded all;
  return all;
}

/// Empty only if it would have to compile, and may not.
std::optional<Kernels> load(const RegisteredModel& model, const std::string& target, bool is_single,
                            const KernelVariant& variant, bool may_compile) {
  if (const Build* const own = plugins_own(model, target); own != nullptr && variant.is_usual())
    return own->kernels;
  std::unique_lock all(loaded().mutex);
  Slot& slot = loaded().slots[{&model, target, is_single, members_of(variant)}];
  all.unlock();
  const std::scoped_lock lock(slot.mutex);
  if (slot.kernels) return slot.kernels;
  void* const library = library_of(model, target, is_single, variant, may_compile);
  if (library == nullptr) return std::nullopt;
  const void* const symbol = dlsym(library, kernels_symbol(model, target).c_str());
  if (symbol == nullptr) throw std::runtime_error(dlerror());
  slot.kernels = *static_cast<const Kernels*>(symbol);
  all.lock();
  loaded().tools.push_back(slot.kernels->tools);
  return slot.kernels;
}

}  // namespace

bool is_ready_built(const RegisteredModel& model, const std::string& target) {
  return plugins_own(model, target) != nullptr || !built_file(model, target).empty();
}

Kernels kernels_of(const RegisteredModel& model, const std::string& target, bool is_single,
                   const KernelVariant& variant) {
  return *load(model, target, is_single, variant, true);
}

bool is_at_hand(const RegisteredModel& model, const std::string& target, bool is_single,
                const KernelVariant& variant) {
  return load(model, target, is_single, variant, false).has_value();
}

void release_devices_of_all_kernels() {
  const std::scoped_lock lock(loaded().mutex);
  for (const DeviceTools& tools : loaded().tools) {
    if (tools.release != nullptr) tools.release();
  }
}

}  // namespace kfleet
