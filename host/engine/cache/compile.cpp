#include "host/engine/cache/compile.hpp"

#include <fstream>

#include "host/engine/cache/cache_folder.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void explain_failure(const Recipe& recipe, const Ending& ending) {
  constexpr std::size_t most_lines = 24;
  const auto says = [&](const char* words) {
    return ending.printed.find(words) != std::string::npos;
  };
  const auto fail = [&](const std::string& cause) {
    throw std::runtime_error(fmt::format("cannot compile {}: {}", recipe.what, cause));
  };
  if (ending.signal != 0)
    fail(fmt::format("the compiler was interrupted by signal {}", ending.signal));
  if (says("cublas_v2.h: No such file")) fail("install cuBLAS's headers, such as libcublas-dev");
  std::vector<std::string> lines = words_of(ending.printed, "\n");
  // The error itself comes last, after the way to it.
  if (lines.size() > most_lines) lines.erase(lines.begin(), lines.end() - most_lines);
  std::string text;
  for (const std::string& line : lines) text += fmt::format("\n{:.400}", line);
  if (says("No space left") || says("Killed") || says("nvcc fatal") || says("nvcc accepts none"))
    fail(text);
  if (recipe.is_generated) {
    fail(fmt::format(
        "the equations are sound, so this is a fault of kfleet or of the compiler; please report "
        "it with "
        "the study. Until then, --backend reference needs no compiler. It ended with: {:.200}",
        lines.empty() ? "" : lines.back()));
  }
  refuse("{} does not compile:{}", recipe.what, text);
}

/// Empty if one of them was changed while the compiler ran, since it may have read either version.
std::optional<FileHashes> files_read(const fs::path& source) {
  const auto started = last_write_time(source);
  FileHashes files;
  for (const std::string& name :
       prerequisites_in(bytes_in(source.parent_path() / "kernels.d").value_or(""))) {
    if (name.starts_with(source.parent_path().string())) continue;
    files[fs::absolute(name)] = hash_of(bytes_in(name).value_or(""));
    std::error_code ignored;
    const auto changed = fs::last_write_time(name, ignored);
    if (changed > started && changed <= fs::file_time_type::clock::now()) return std::nullopt;
  }
  if (files.empty()) throw std::runtime_error("the compiler did not list the files that it read");
  return files;
}

std::optional<Module> compile_once(const Recipe& recipe, const fs::path& folder,
                                   const std::string& key, const Module& linked) {
  const Workshop workshop(folder, key);
  const fs::path source = workshop.path() / recipe.source_name;
  if (!(std::ofstream(source) << recipe.source).flush() ||
      !(std::ofstream(workshop.path() / "linked.o", std::ios::binary) << linked.object).flush())
    throw std::runtime_error(fmt::format("cannot write to {}; is the disk full?", folder.string()));
  Command command = recipe.command;
  for (std::string& word : command) {
    if (word.starts_with("{}")) word.replace(0, 2, workshop.path());
  }
  if (const Ending ending = run_program(command, workshop.path()); !ending.is_success())
    explain_failure(recipe, ending);
  auto files = files_read(source);
  if (!files) return std::nullopt;
  files->insert(linked.files.begin(), linked.files.end());
  return add_entry(folder, key, workshop.path() / (recipe.is_object ? "kernels.o" : "kernels.so"),
                   *files);
}

std::string key_of(const Recipe& recipe) {
  const std::string all = fmt::format("{}\n{}\n{}\n{}", KFLEET_VERSION, recipe.compiler,
                                      fmt::join(recipe.command, "\n"), recipe.source);
  return fmt::format("{:016x}", hash_of(wherever_installed(all)));
}

Module linked_into(const Recipe& recipe) {
  if (recipe.linked) return module_of(*recipe.linked);
  return {nullptr, {}, bytes_in(recipe.built_object).value_or("")};
}

}  // namespace

std::optional<Module> cached_module(const Recipe& recipe) {
  for (const fs::path& folder : cache_folders()) {
    if (auto found = load_entry(folder, key_of(recipe), recipe.is_object)) return found;
  }
  return std::nullopt;
}

Module module_of(const Recipe& recipe) {
  const double size_limit = cache_size_limit();
  if (const auto found = cached_module(recipe)) return *found;
  const std::string key = key_of(recipe);
  const fs::path folder = writable_cache_folder(cache_folders());
  // Before the lock, which two keys may share.
  const Module linked = linked_into(recipe);
  const auto lock = lock_key(folder, key);
  if (const auto found = load_entry(folder, key, recipe.is_object)) return *found;

  fmt::print(stderr, "Compiling {}, which is kept for next time\n", recipe.what);
  constexpr int most_tries = 3;
  for (int tries = 0; tries < most_tries; ++tries) {
    if (const auto made = compile_once(recipe, folder, key, linked)) {
      trim_cache(folder, size_limit);
      return *made;
    }
  }
  throw std::runtime_error(
      fmt::format("the source of {} keeps changing while it is compiled", recipe.what));
}

}  // namespace kfleet
