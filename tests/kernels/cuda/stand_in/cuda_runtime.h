#pragma once

// A stand-in for as much of the CUDA runtime as kfleet uses. Device memory is apart and locked
// against the host, threads are fibers that meet at real barriers, and any call can be made to
// fail.

#include <cstddef>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are CUDA's.
#ifndef __host__
#define __host__
#define __device__
#endif
#define __global__
#define __shared__
#define __grid_constant__
#define __launch_bounds__(...)

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInvalidConfiguration,
  cudaErrorInsufficientDriver,
  cudaErrorIllegalAddress,
  cudaErrorLaunchFailure,
  cudaErrorUnknown,
};

enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };

struct dim3 {
  dim3(unsigned count = 1) : x(count) {}
  unsigned x;
};

struct cudaLaunchConfig_t {
  dim3 gridDim;
  dim3 blockDim;
  std::size_t dynamicSmemBytes;
};

struct cudaDeviceProp {
  const char* name;
  int major;
  int minor;
  std::size_t totalGlobalMem;
};

extern dim3 blockIdx;
extern dim3 blockDim;
extern dim3 threadIdx;

void __syncwarp();

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind);
cudaError_t cudaMemset(void* memory, int value, std::size_t bytes);
cudaError_t cudaDeviceSynchronize();
cudaError_t cudaGetLastError();

namespace stand_in {

/// Unlocks device memory while it lives.
struct DeviceAccess {
  DeviceAccess();
  DeviceAccess(const DeviceAccess&) = delete;
  DeviceAccess& operator=(const DeviceAccess&) = delete;
  ~DeviceAccess();
};

bool holds_host_pointer(const void* argument, std::size_t bytes);

/// Padding may hold the rest of an old address, so it is cleared first.
template <class Argument>
bool holds_host_pointer(Argument& argument) {
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&argument);
#endif
  return holds_host_pointer(&argument, sizeof(Argument));
}

cudaError_t launch(const cudaLaunchConfig_t& config, bool has_host_pointer,
                   const std::function<void()>& thread);

}  // namespace stand_in

#define KFLEET_THRUST_USES_DEVICE_MEMORY const stand_in::DeviceAccess access

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments... arguments) {
  const bool has_host_pointer = (stand_in::holds_host_pointer(arguments) || ...);
  return stand_in::launch(*config, has_host_pointer, [&] { kernel(arguments...); });
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
