#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace kfleet {

struct Device {
  std::string name;
  int compute_capability;  ///< 80 for sm_80
  std::size_t bytes;
};

struct Devices {
  std::vector<Device> usable;  ///< Launches go to the first, unless use_device() says otherwise.
  std::string why_none;
};

Devices find_devices();

/// For the launches of this thread.
void use_device(int index);

}  // namespace kfleet
