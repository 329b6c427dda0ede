#include "kernels/cuda/devices.hpp"

namespace kfleet {

Devices find_devices() {
  return {{},
          "no CUDA device: this kfleet was built without CUDA, which takes a toolkit 12 or later"};
}

bool may_have_devices() { return false; }

bool runtime_is_shared() { return false; }

}  // namespace kfleet
