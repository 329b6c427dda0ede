#include "kernels/cuda/devices.hpp"

namespace kfleet {

Devices find_devices() { return {{}, "no CUDA device: this kfleet was built without CUDA"}; }

void use_device(int /*index*/) {}

}  // namespace kfleet
