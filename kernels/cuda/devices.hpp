#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace kfleet {

struct Device {
  std::string name;
  int compute_capability;  ///< 80 for sm_80
  std::size_t bytes;
  int multiprocessors;
  double hertz;
  int f64_ratio;  ///< How many times slower than f32 it is
  bool has_watchdog;
  std::string identity;  ///< The same in every process, whatever its number there
};

struct Devices {
  std::vector<Device> usable;
  std::string why_none;
  int driver = 0;  ///< The newest CUDA that it serves: 12040 for 12.4
};

/// It starts the driver, but opens no context.
Devices find_devices();

/// Without starting the driver, which takes longer than a small study.
bool may_have_devices();

/// Whether the program has CUDA's runtime as a shared library, as its kernels then must.
bool runtime_is_shared();

}  // namespace kfleet
