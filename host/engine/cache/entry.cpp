#include "host/engine/cache/entry.hpp"

#define XXH_INLINE_ALL
#include <dlfcn.h>
#include <fmt/format.h>
#include <xxhash.h>

#include <boost/algorithm/string/erase.hpp>
#include <fstream>

#include "host/support/installation.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view list_mark = "\nkfleet compiled this from:\n";
constexpr std::size_t hash_digits = 16;

fs::path own_sources() { return installation() / "share/kfleet/"; }

std::string entry_name(const std::string& key, std::string_view bytes) {
  return fmt::format("{}-{:016x}.so", key, hash_of(bytes));
}

FileHashes files_listed_in(std::string_view entry) {
  FileHashes files;
  for (const std::string& line :
       words_of(entry.substr(entry.rfind(list_mark) + list_mark.size()), "\n"))
    files[own_sources() / line.substr(hash_digits + 1)] =
        std::stoull(line.substr(0, hash_digits), nullptr, 16);
  return files;
}

/// `known` spares reading a file again for another entry.
bool are_unchanged(const FileHashes& files, FileHashes& known) {
  for (const auto& [path, hash] : files) {
    const auto [place, is_new] = known.try_emplace(path);
    if (is_new) place->second = hash_of(bytes_in(path).value_or("(no such file)"));
    if (place->second != hash) return false;
  }
  return true;
}

}  // namespace

std::uint64_t hash_of(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::string wherever_installed(std::string text) {
  boost::erase_all(text, own_sources().string());
  return text;
}

std::optional<std::string> bytes_in(const fs::path& file) {
  std::error_code error;
  const std::uintmax_t size = file_size(file, error);
  std::string bytes(error ? 0 : size, '\0');
  if (error || !std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes)))
    return std::nullopt;
  return bytes;
}

std::vector<std::string> prerequisites_in(std::string_view rule) {
  std::vector<std::string> files(1);
  for (std::size_t i = rule.find(": ") + 1; i < rule.size(); ++i) {
    const char next = i + 1 < rule.size() ? rule[i + 1] : '\n';
    const bool escapes =
        (rule[i] == '\\' && (next == ' ' || next == '#')) || (rule[i] == '$' && next == '$');
    if (escapes) {
      files.back() += rule[++i];
    } else if (rule[i] == ' ' || rule[i] == '\n' || (rule[i] == '\\' && next == '\n')) {
      files.emplace_back();
    } else {
      files.back() += rule[i];
    }
  }
  std::erase(files, "");
  return files;
}

std::optional<Module> load_entry(const fs::path& folder, const std::string& key, bool is_object) {
  FileHashes known;
  std::error_code ignored;
  for (const fs::directory_entry& item : fs::directory_iterator(folder, ignored)) {
    const fs::path& file = item.path();
    if (!file.filename().string().starts_with(key + "-")) continue;
    const auto bytes = bytes_in(file);
    if (!bytes || entry_name(key, *bytes) != file.filename()) {
      remove_all(file, ignored);
      continue;
    }
    FileHashes files = files_listed_in(*bytes);
    if (!are_unchanged(files, known)) continue;
    last_write_time(file, fs::file_time_type::clock::now(), ignored);
    if (is_object) return Module{nullptr, std::move(files), *bytes};
    // Another process may just have trimmed it away.
    if (void* const library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL))
      return Module{library, std::move(files)};
  }
  return std::nullopt;
}

Module add_entry(const fs::path& folder, const std::string& key, const fs::path& library,
                 const FileHashes& files) {
  std::string bytes = bytes_in(library).value_or("").append(list_mark);
  for (const auto& [path, hash] : files)
    bytes += fmt::format("{:016x} {}\n", hash, wherever_installed(path));
  const fs::path whole = library.parent_path() / entry_name(key, bytes);
  if (!std::ofstream(whole, std::ios::binary).write(bytes.data(), std::ssize(bytes)).flush())
    throw std::runtime_error(fmt::format("cannot write to {}; is the disk full?", folder.string()));
  permissions(whole, fs::perms::owner_read | fs::perms::owner_write);
  const bool is_object = library.extension() == ".o";
  void* const loaded = is_object ? nullptr : dlopen(whole.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (loaded == nullptr && !is_object) {
    throw std::runtime_error(
        fmt::format("cannot load what was compiled: {}. If that folder may not hold programs, set "
                    "KFLEET_CACHE to one that may",
                    dlerror()));
  }
  rename(whole, folder / whole.filename());
  return {loaded, files, is_object ? bytes : ""};
}

}  // namespace kfleet
