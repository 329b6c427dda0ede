#include "host/support/machine.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>
#include <thread>

namespace kfleet {

int usable_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

double usable_memory() {
  double bytes = std::numeric_limits<double>::infinity();
  std::ifstream system("/proc/meminfo");
  for (std::string word; system >> word;) {
    double kilobytes = 0;
    if (word == "MemAvailable:" && system >> kilobytes) bytes = 1024 * kilobytes;
  }
  for (const char* file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double limit = 0; std::ifstream(file) >> limit) bytes = std::min(bytes, limit);
  }
  if (rlimit own{}; getrlimit(RLIMIT_AS, &own) == 0) {
    bytes = std::min(bytes, static_cast<double>(own.rlim_cur));
  }
  return bytes;
}

void require_memory(double bytes, std::string_view advice) {
  const double usable = usable_memory();
  if (bytes <= usable) return;
  throw std::runtime_error(
      fmt::format("this study needs about {:.1f} GB of memory, and {:.1f} GB is available; {}",
                  bytes / 1e9, usable / 1e9, advice));
}

}  // namespace kfleet
