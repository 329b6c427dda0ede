#pragma once

// Where compiled code is kept. It gets loaded and run, so nobody else may be able to write there.

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "host/support/descriptor.hpp"

namespace kfleet {

/// Under $KFLEET_CACHE, $XDG_CACHE_HOME or ~/.cache, and then one for this user under $TMPDIR;
/// those that are private, or could be made so. The first that can be written takes new entries.
std::vector<std::filesystem::path> cache_folders();

/// The first of them that can be written. Throws std::runtime_error if none can.
std::filesystem::path writable_cache_folder(const std::vector<std::filesystem::path>& folders);

/// Waits until no other process or thread compiles under this key. A process that is killed lets
/// go.
std::unique_ptr<Descriptor> lock_key(const std::filesystem::path& folder, const std::string& key);

/// A folder in which one entry is made.
class Workshop {
 public:
  Workshop(const std::filesystem::path& folder, const std::string& key);
  Workshop(const Workshop&) = delete;
  Workshop& operator=(const Workshop&) = delete;
  ~Workshop();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

/// In bytes: $KFLEET_CACHE_SIZE in MB, or 500 MB.
double cache_size_limit();

/// Removes the entries that were used longest ago until the rest fit, and abandoned workshops.
void trim_cache(const std::filesystem::path& folder, double bytes);

}  // namespace kfleet
