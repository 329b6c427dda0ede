#include "kernels/cuda/devices.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <cstring>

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
  checked(cudaDriverGetVersion(&devices.driver), "cudaDriverGetVersion");
  for (int index = 0; index < count; ++index) {
    cudaDeviceProp properties{};
    checked(cudaGetDeviceProperties(&properties, index), "cudaGetDeviceProperties");
    devices.usable.push_back({properties.name, 10 * properties.major + properties.minor,
                              properties.totalGlobalMem,
                              attribute_of(index, cudaDevAttrMultiProcessorCount),
                              1e3 * attribute_of(index, cudaDevAttrClockRate),
                              attribute_of(index, cudaDevAttrSingleToDoublePrecisionPerfRatio),
                              attribute_of(index, cudaDevAttrKernelExecTimeout) != 0,
                              std::string(properties.uuid.bytes, sizeof(properties.uuid.bytes))});
  }
  return devices;
}

bool may_have_devices() {
  // The second is the driver's under Windows' subsystem for Linux.
  return access("/dev/nvidiactl", F_OK) == 0 || access("/dev/dxg", F_OK) == 0 ||
         runtime_is_shared();
}

bool runtime_is_shared() {
  Dl_info found{};
  return dladdr(reinterpret_cast<void*>(&cudaGetDeviceCount), &found) != 0 &&
         std::strstr(found.dli_fname, "libcudart") != nullptr;
}

}  // namespace kfleet
