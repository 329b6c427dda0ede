#include "host/engine/cache/cache_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <mutex>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

fs::path chosen_cache() {
  if (const fs::path own = environment_variable("KFLEET_CACHE"); !own.empty()) return absolute(own);
  // The XDG specification has a relative path ignored.
  if (const fs::path xdg = environment_variable("XDG_CACHE_HOME"); xdg.is_absolute())
    return xdg / "kfleet";
  const fs::path home = environment_variable("HOME");
  return home.empty() ? home : home / ".cache/kfleet";
}

void make_private_folders(const fs::path& folder) {
  fs::path so_far;
  for (const fs::path& part : folder) mkdir((so_far /= part).c_str(), S_IRWXU);
}

bool is_private(const fs::path& folder) {
  struct stat own {};
  struct stat above {};
  if (lstat(folder.c_str(), &own) != 0 || stat(folder.parent_path().c_str(), &above) != 0)
    return false;
  constexpr mode_t by_others = S_IWGRP | S_IWOTH;
  // Whoever may write to the folder above could swap this one, unless that is sticky.
  const bool stays = (above.st_uid == geteuid() || above.st_uid == 0) &&
                     ((above.st_mode & S_IWOTH) == 0 || (above.st_mode & S_ISVTX) != 0);
  return S_ISDIR(own.st_mode) && own.st_uid == geteuid() && (own.st_mode & by_others) == 0 && stays;
}

}  // namespace

std::vector<fs::path> cache_folders() {
  std::vector<fs::path> folders;
  const auto offer = [&](const fs::path& folder) {
    make_private_folders(folder);
    if (is_private(folder)) return folders.push_back(folder);
    static std::once_flag said;
    if (std::error_code ignored; exists(folder, ignored)) {
      std::call_once(said, [&] {
        fmt::print(stderr, "warning: others could write to {}, so no kernels are kept there\n",
                   folder.string());
      });
    }
  };
  if (const fs::path chosen = chosen_cache(); !chosen.empty()) offer(chosen / "kernels");
  if (!folders.empty() && access(folders[0].c_str(), W_OK) == 0) return folders;
  std::error_code ignored;
  const fs::path temporary = fs::temp_directory_path(ignored);
  offer((temporary.empty() ? "/tmp" : absolute(temporary)) /
        fmt::format("kfleet-kernels-{}", geteuid()));
  return folders;
}

fs::path writable_cache_folder(const std::vector<fs::path>& folders) {
  for (const fs::path& folder : folders) {
    if (access(folder.c_str(), W_OK) == 0) return folder;
  }
  throw std::runtime_error(
      "there is nowhere to keep a compiled kernel; set KFLEET_CACHE to a folder that only you can "
      "write to");
}

std::unique_ptr<Descriptor> lock_key(const fs::path& folder, const std::string& key) {
  // A lock's file can never be removed safely, so all keys share a few.
  const fs::path file = folder / ("lock-" + key.substr(0, 2));
  auto lock = std::make_unique<Descriptor>(
      open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR));
  // Some file systems of clusters have no locks. Then each process compiles for itself.
  if (flock(lock->number(), LOCK_EX) != 0 && errno == EINTR)
    throw std::runtime_error("interrupted");
  return lock;
}

Workshop::Workshop(const fs::path& folder, const std::string& key) {
  std::string name = folder / fmt::format("work-{}-XXXXXX", key);
  if (mkdtemp(name.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot write to " + folder.string());
  path_ = name;
}

Workshop::~Workshop() {
  std::error_code ignored;
  remove_all(path_, ignored);
}

double cache_size_limit() {
  constexpr double usual_megabytes = 500;
  const std::string given = environment_variable("KFLEET_CACHE_SIZE");
  const double megabytes = given.empty() ? usual_megabytes : parse_number(given).value_or(-1);
  if (!(megabytes >= 0)) refuse("KFLEET_CACHE_SIZE: found '{}'; expected a number of MB", given);
  return 1e6 * megabytes;
}

void trim_cache(const fs::path& folder, double bytes) {
  const auto abandoned = fs::file_time_type::clock::now() - std::chrono::hours(1);
  std::vector<std::pair<fs::file_time_type, fs::path>> entries;
  std::error_code ignored;
  for (const fs::directory_entry& item : fs::directory_iterator(folder, ignored)) {
    const auto used = item.last_write_time(ignored);
    if (item.path().extension() == ".so") entries.emplace_back(used, item.path());
    if (item.path().filename().string().starts_with("work-") && used < abandoned)
      remove_all(item.path(), ignored);
  }
  std::sort(entries.rbegin(), entries.rend());
  for (const auto& [used, file] : entries) {
    std::error_code gone;
    const auto size = static_cast<double>(file_size(file, gone));
    bytes -= gone ? 0 : size;
    if (bytes < 0) remove(file, ignored);
  }
}

}  // namespace kfleet
