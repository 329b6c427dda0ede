#include "kernels/cuda/devices.hpp"

namespace kfleet {

Devices find_devices() {
  return {{},
          "no CUDA device: this kfleet was built without CUDA, which takes a toolkit 12 or later"};
}

void use_device(int /*index*/) {}

}  // namespace kfleet
