#include "host/support/installation.hpp"

#include <dlfcn.h>
#include <link.h>

namespace kfleet {
namespace {

/// The library that holds this function, or else the program.
std::filesystem::path own_file() {
  Dl_info info{};
  link_map* object = nullptr;
  const bool is_library = dladdr1(reinterpret_cast<void*>(&own_file), &info,
                                  reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP) != 0 &&
                          *object->l_name != '\0';
  std::error_code ignored;
  return std::filesystem::canonical(is_library ? object->l_name : "/proc/self/exe", ignored);
}

// At the start, since a library's name may be relative to a folder that the program later leaves.
[[gnu::constructor]] void find_installation() { installation(); }

}  // namespace

const std::filesystem::path& installation() {
  static const std::filesystem::path found = [] {
    const std::filesystem::path own_folder = own_file().parent_path();
    std::error_code ignored;
    for (const std::filesystem::path& folder : {own_folder, own_folder.parent_path()}) {
      if (exists(folder / "share/kfleet/kernels", ignored)) return folder;
    }
    return std::filesystem::path();
  }();
  return found;
}

}  // namespace kfleet
