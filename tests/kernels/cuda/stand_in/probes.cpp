#include "kernels/cuda/launch.cuh"
#include "tests/kernels/cuda/stand_in/control.hpp"

namespace stand_in {
namespace {

using kfleet::block_memory;
using kfleet::warp_threads;

__global__ void pass_kernel(double* received, Probe probe) {
  const unsigned lane = threadIdx.x;
  block_memory[lane] = lane;
  if (probe == Probe::sound || (probe == Probe::barrier_in_a_branch && lane % 2 == 0)) __syncwarp();
  received[lane] = block_memory[(lane + 1) % warp_threads];
}

}  // namespace

std::vector<double> pass_to_neighbours(Probe probe) {
  std::vector<double> received(warp_threads);
  kfleet::DeviceBuffer<double> buffer(warp_threads);
  const cudaLaunchConfig_t config{dim3(1), dim3(warp_threads), warp_threads * sizeof(double)};
  double* const target = probe == Probe::host_pointer ? received.data() : buffer.data();
  kfleet::checked(cudaLaunchKernelEx(&config, pass_kernel, target, probe), "launch");
  kfleet::checked(cudaDeviceSynchronize(), "kernel");
  buffer.download(received.data(), received.size());
  return received;
}

bool takes_padding_for_a_pointer() {
  struct alignas(void*) {
    char used;
  } argument;
  const void* const stale = &argument;
  __builtin_memcpy(&argument, &stale, sizeof(stale));
  return holds_host_pointer(argument);
}

double read_device_memory_on_host() { return *kfleet::DeviceBuffer<double>(1).data(); }

}  // namespace stand_in
