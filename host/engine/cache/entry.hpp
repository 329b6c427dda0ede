#pragma once

// An entry of the cache is one file, KEY-HASH.so: a shared library, followed by the list of the
// files that it was compiled from. HASH is that of all its bytes, so one rename puts it there
// whole.

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace kfleet {

/// Paths, each with the hash of what it held.
using FileHashes = std::map<std::string, std::uint64_t>;

struct Module {
  void* library;  ///< As dlopen() gives it. It is never closed.
  FileHashes files;
  std::string object;  ///< The bytes of an entry that is no library, but is linked into others
};

std::uint64_t hash_of(std::string_view bytes);
/// With the paths of kfleet's own sources made relative, so that a kernel outlives a move.
std::string wherever_installed(std::string text);
/// Empty if the file cannot be read.
std::optional<std::string> bytes_in(const std::filesystem::path& file);

/// The files that a rule of make, as compilers write it, depends on.
std::vector<std::string> prerequisites_in(std::string_view rule);

/// An entry of this key that is sound, and whose files are as they were. A damaged one is removed.
std::optional<Module> load_entry(const std::filesystem::path& folder, const std::string& key,
                                 bool is_object = false);

/// Moves `library` into the folder, and loads it. It may also be an object, named .o.
Module add_entry(const std::filesystem::path& folder, const std::string& key,
                 const std::filesystem::path& library, const FileHashes& files);

}  // namespace kfleet
