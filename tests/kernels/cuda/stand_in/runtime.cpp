#include <cstring>
#include <utility>

#include "tests/kernels/cuda/stand_in/internals.hpp"

namespace stand_in {
namespace {

cudaError_t kernel_error =
    cudaSuccess;  // As on a device, it shows only at the next synchronization.

}  // namespace

bool fails() { return machine().calls++ == machine().failing_call; }

Machine& machine() {
  static Machine only;
  return only;
}

std::map<std::string, kfleet::Kernels>& all_kernels() {
  static std::map<std::string, kfleet::Kernels> kernels;
  return kernels;
}

kfleet::Devices find_devices() { return kfleet::find_devices(); }

cudaError_t launch(const cudaLaunchConfig_t& config, bool has_host_pointer,
                   const std::function<void()>& thread) {
  if (fails()) return cudaErrorUnknown;
  if (config.gridDim.x == 0 || config.blockDim.x == 0 || config.blockDim.x > 1024 ||
      config.dynamicSmemBytes > shared_bytes) {
    return cudaErrorInvalidConfiguration;
  }
  ++machine().launches;
  const DeviceAccess access;
  if (has_host_pointer) {
    kernel_error = cudaErrorIllegalAddress;
  } else if (!run_grid(config, thread)) {
    kernel_error = cudaErrorLaunchFailure;
  }
  return cudaSuccess;
}

}  // namespace stand_in

using stand_in::fails;
using stand_in::is_device_memory;
using stand_in::machine;

const char* cudaGetErrorString(cudaError_t error) {
  static const char* const names[] = {"no error",       "invalid value",       "out of memory",
                                      "invalid launch", "insufficient driver", "illegal address",
                                      "broken barrier", "injected failure"};
  return names[error];
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 1;
  return fails() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"stand-in", 8, 6, machine().bytes};
  return fails() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaSetDevice(int device) { return device == 0 ? cudaSuccess : cudaErrorInvalidValue; }

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = machine().bytes;
  *free = machine().bytes - machine().allocated;
  return fails() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  if (fails()) return cudaErrorUnknown;
  if (machine().allocated + bytes > machine().bytes) return cudaErrorMemoryAllocation;
  *memory = stand_in::allocate(bytes);
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  return stand_in::release(memory) ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  if (fails()) return cudaErrorUnknown;
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (!is_device_memory(upload ? to : from, bytes) || is_device_memory(upload ? from : to, 1)) {
    return cudaErrorInvalidValue;
  }
  const stand_in::DeviceAccess access;
  std::memcpy(to, from, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemset(void* memory, int value, std::size_t bytes) {
  if (fails()) return cudaErrorUnknown;
  if (!is_device_memory(memory, bytes)) return cudaErrorInvalidValue;
  const stand_in::DeviceAccess access;
  std::memset(memory, value, bytes);
  return cudaSuccess;
}

cudaError_t cudaDeviceSynchronize() {
  return fails() ? cudaErrorUnknown : std::exchange(stand_in::kernel_error, cudaSuccess);
}

cudaError_t cudaGetLastError() { return fails() ? cudaErrorUnknown : cudaSuccess; }
