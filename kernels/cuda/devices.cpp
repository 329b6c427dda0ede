#include "kernels/cuda/devices.hpp"

#include "kernels/cuda/checked.cuh"

namespace kfleet {

Devices find_devices() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver) {
    return {{}, "no CUDA device: the NVIDIA driver is missing, or older than this build's toolkit"};
  }
  if (status != cudaSuccess) {
    return {{}, std::string("no CUDA device: ") + cudaGetErrorString(status)};
  }
  Devices devices{{}, count == 0 ? "no CUDA device was found" : ""};
  for (int index = 0; index < count; ++index) {
    cudaDeviceProp properties{};
    checked(cudaGetDeviceProperties(&properties, index), "cudaGetDeviceProperties");
    devices.usable.push_back(
        {properties.name, 10 * properties.major + properties.minor, properties.totalGlobalMem});
  }
  return devices;
}

void use_device(int index) { checked(cudaSetDevice(index), "cudaSetDevice"); }

}  // namespace kfleet
