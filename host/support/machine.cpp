#include "host/support/machine.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>

namespace kfleet {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

std::optional<double> number_after(std::string_view name, const std::filesystem::path& path) {
  std::ifstream file(path);
  for (std::string word; file >> word;) {
    if (double number = 0; word == name && file >> number) return number;
  }
  return std::nullopt;
}

}  // namespace

int usable_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

double room_in_cgroups(const std::filesystem::path& root) {
  double room = unlimited;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // Each is NUMBER:CONTROLLERS:PATH.
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    const bool is_unified = second == first;
    if (!is_unified && line.substr(first, second - first).find("memory") == std::string::npos)
      continue;
    const std::filesystem::path mount = root / "sys/fs/cgroup" / (is_unified ? "" : "memory");
    // A container may see its own group as the mount, so folders that are missing are passed over.
    for (std::filesystem::path group = line.substr(second + 1);; group = group.parent_path()) {
      const std::filesystem::path folder = mount / group.relative_path();
      if (double limit = 0;
          std::ifstream(folder / (is_unified ? "memory.max" : "memory.limit_in_bytes")) >> limit)
        room = std::min(
            room, limit - number_after(is_unified ? "anon" : "total_rss", folder / "memory.stat")
                              .value_or(0));
      if (!group.has_relative_path()) break;
    }
  }
  return std::max(0.0, room);
}

double usable_memory() {
  double bytes = 1024 * number_after("MemAvailable:", "/proc/meminfo").value_or(unlimited);
  bytes = std::min(bytes, room_in_cgroups());
  if (rlimit own{}; getrlimit(RLIMIT_AS, &own) == 0) {
    bytes = std::min(bytes, static_cast<double>(own.rlim_cur));
  }
  return bytes;
}

void give_back_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

void keep_some_freed_memory() {
  // glibc keeps twice the largest block that it has seen freed.
  constexpr std::size_t bytes = 8 << 20;
  void* volatile block = std::malloc(bytes);
  std::free(block);
}

void require_memory(double bytes, std::string_view advice) {
  const double usable = usable_memory();
  if (bytes <= usable) return;
  throw std::runtime_error(
      fmt::format("this study needs about {:.1f} GB of memory, and {:.1f} GB is available; {}",
                  bytes / 1e9, usable / 1e9, advice));
}

}  // namespace kfleet
