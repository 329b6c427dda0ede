#pragma once

// A stand-in for as much of the CUDA runtime as kfleet uses. It lets any call fail, and puts the
// CUDA sources under the sanitizers and clang-tidy. Races and missing waits are for ptxrun to find.

#include <cstddef>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are CUDA's.
#ifndef __host__
#define __host__
#define __device__
#endif
#define __global__
#define __shared__
#define __align__(bytes)
#define __grid_constant__
#define __launch_bounds__(...)

enum cudaError_t {
  cudaSuccess,
  cudaErrorMemoryAllocation,
  cudaErrorInsufficientDriver,
  cudaErrorUnknown
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum cudaMemPoolAttr { cudaMemPoolAttrReleaseThreshold };
enum cudaDeviceAttr {
  cudaDevAttrMultiProcessorCount,
  cudaDevAttrClockRate,
  cudaDevAttrSingleToDoublePrecisionPerfRatio,
  cudaDevAttrKernelExecTimeout,
  cudaDevAttrMemoryPoolsSupported,
};
enum { cudaStreamNonBlocking, cudaEventBlockingSync };

using cudaStream_t = struct CUstream_st*;
using cudaEvent_t = struct CUevent_st*;
using cudaMemPool_t = struct CUmemPoolHandle_st*;

struct dim3 {
  dim3(unsigned count = 1) : x(count) {}
  unsigned x;
};

struct cudaLaunchConfig_t {
  dim3 gridDim;
  dim3 blockDim;
  std::size_t dynamicSmemBytes;
  cudaStream_t stream;
};

struct cudaDeviceProp {
  const char* name;
  int major;
  int minor;
  std::size_t totalGlobalMem;
  struct {
    char bytes[16];
  } uuid;
};

extern dim3 blockIdx;
extern dim3 blockDim;
extern dim3 threadIdx;

void __syncwarp();

template <class T>
T __shfl_xor_sync(unsigned /*lanes*/, T value, int bits) {
  static T offered[32];
  offered[threadIdx.x] = value;
  __syncwarp();
  value = offered[threadIdx.x ^ static_cast<unsigned>(bits)];
  __syncwarp();
  return value;
}

namespace stand_in {

/// A call that does nothing here, unless it is to fail.
cudaError_t call();
cudaError_t launch(const cudaLaunchConfig_t& config, const std::function<void()>& thread);

}  // namespace stand_in

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMallocHost(void** memory, std::size_t bytes);
cudaError_t cudaFreeHost(void* memory);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end);

inline cudaError_t cudaMallocAsync(void** memory, std::size_t bytes, cudaStream_t /*stream*/) {
  return cudaMalloc(memory, bytes);
}
inline cudaError_t cudaFreeAsync(void* memory, cudaStream_t /*stream*/) { return cudaFree(memory); }

#define KFLEET_MAY_FAIL(name) \
  inline cudaError_t name(...) { return stand_in::call(); }
KFLEET_MAY_FAIL(cudaGetLastError)
KFLEET_MAY_FAIL(cudaMemPoolSetAttribute)
KFLEET_MAY_FAIL(cudaStreamCreateWithFlags)
KFLEET_MAY_FAIL(cudaEventCreateWithFlags)
KFLEET_MAY_FAIL(cudaEventRecord)
KFLEET_MAY_FAIL(cudaEventSynchronize)

// These are also called while cleaning up, where an error would have no one to go to.
#define KFLEET_NEVER_FAILS(name) \
  inline cudaError_t name(...) { return cudaSuccess; }
KFLEET_NEVER_FAILS(cudaSetDevice)
KFLEET_NEVER_FAILS(cudaDeviceGetDefaultMemPool)
KFLEET_NEVER_FAILS(cudaMemPoolTrimTo)
KFLEET_NEVER_FAILS(cudaStreamSynchronize)
KFLEET_NEVER_FAILS(cudaStreamDestroy)
KFLEET_NEVER_FAILS(cudaEventDestroy)

template <class Argument>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Argument),
                               const Argument& argument) {
  return stand_in::launch(*config, [&] { kernel(argument); });
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
