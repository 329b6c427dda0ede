#include <cstdlib>
#include <cstring>

#include "kernels/cuda/runtime/entries.cuh"
#include "tests/kernels/cuda/stand_in/internals.hpp"

namespace stand_in {
namespace {

std::map<void*, std::size_t> allocations;

}  // namespace

std::recursive_mutex& mutex() {
  static std::recursive_mutex only;
  return only;
}

bool fails() {
  const std::scoped_lock lock(mutex());
  return machine().calls++ == machine().failing_call;
}

cudaError_t call() { return fails() ? cudaErrorUnknown : cudaSuccess; }

Machine& machine() {
  static Machine only;
  return only;
}

void reset(const Machine& fresh) {
  kfleet::release_devices();
  machine() = fresh;
}

std::map<std::string, kfleet::Kernels>& all_kernels() {
  static std::map<std::string, kfleet::Kernels> kernels;
  return kernels;
}

kfleet::Devices find_devices() { return kfleet::find_devices(); }

cudaError_t launch(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  const std::scoped_lock lock(mutex());
  if (fails()) return cudaErrorUnknown;
  if (config.dynamicSmemBytes > 0) ++machine().launches;
  run_grid(config, thread);
  return cudaSuccess;
}

}  // namespace stand_in

using stand_in::call;
using stand_in::machine;

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorMemoryAllocation ? "out of memory" : "injected failure";
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 1;
  return call();
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = 12000;
  return call();
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"stand-in", 8, 6, machine().bytes, {}};
  return call();
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  const int values[] = {108, 1'410'000, 2, machine().has_watchdog ? 1 : 0,
                        machine().has_pool ? 1 : 0};
  *value = values[attribute];
  return call();
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  const std::scoped_lock lock(stand_in::mutex());
  *total = machine().bytes;
  *free = machine().bytes - machine().allocated;
  return call();
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  const std::scoped_lock lock(stand_in::mutex());
  if (stand_in::fails()) return cudaErrorUnknown;
  if (machine().allocated + bytes > machine().bytes) return cudaErrorMemoryAllocation;
  *memory = std::memset(std::malloc(bytes), 0xFF, bytes);  // NaN, for whoever reads before writing
  machine().allocated += stand_in::allocations[*memory] = bytes;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const std::scoped_lock lock(stand_in::mutex());
  machine().allocated -= stand_in::allocations.extract(memory).mapped();
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  if (stand_in::fails()) return cudaErrorUnknown;
  *memory = std::malloc(bytes);
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) {
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t /*stream*/) {
  const std::scoped_lock lock(stand_in::mutex());
  if (kind == cudaMemcpyHostToDevice) machine().sent += bytes;
  std::memcpy(to, from, bytes);
  return call();
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t /*stream*/) {
  std::memset(memory, value, bytes);
  return call();
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t /*start*/, cudaEvent_t /*end*/) {
  *milliseconds = machine().milliseconds;
  return call();
}
