#include <thrust/binary_search.h>
#include <thrust/device_malloc_allocator.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/scan.h>

#include <cstdio>

#include "kernels/cuda/checked.cuh"
#include "kernels/cuda/memory.cuh"

// The tests' stand-in for the runtime locks device memory, and must learn when Thrust may use it.
#ifndef KFLEET_THRUST_USES_DEVICE_MEMORY
#define KFLEET_THRUST_USES_DEVICE_MEMORY
#endif

namespace kfleet {

/// Thrust's own allocator reports a failure as std::bad_alloc, which hides that it was the
/// device's.
struct CheckedAllocator : thrust::device_malloc_allocator<char> {
  static thrust::device_ptr<char> allocate(std::size_t count) {
    void* memory = nullptr;
    checked(cudaMalloc(&memory, count), "cudaMalloc");
    return thrust::device_ptr<char>(static_cast<char*>(memory));
  }

  static void deallocate(thrust::device_ptr<char> memory, std::size_t /*count*/) noexcept {
    const cudaError_t status = cudaFree(memory.get());
    if (status != cudaSuccess) {
      std::fprintf(stderr, "warning: CUDA: cudaFree failed: %s\n", cudaGetErrorString(status));
    }
  }
};

struct DeviceBytes::Storage {
  explicit Storage(std::size_t count) : bytes(count) {}
  thrust::device_vector<char, CheckedAllocator> bytes;
};

DeviceBytes::DeviceBytes(std::size_t count) {
  KFLEET_THRUST_USES_DEVICE_MEMORY;
  storage_ = std::make_unique<Storage>(count);
}

DeviceBytes::~DeviceBytes() = default;

void* DeviceBytes::data() {
  return storage_->bytes.empty() ? nullptr : thrust::raw_pointer_cast(storage_->bytes.data());
}

void DeviceBytes::upload(const void* from, std::size_t count) {
  if (count != 0) checked(cudaMemcpy(data(), from, count, cudaMemcpyHostToDevice), "cudaMemcpy");
}

void DeviceBytes::download(void* to, std::size_t count, std::size_t first) {
  if (count == 0) return;
  checked(cudaMemcpy(to, static_cast<char*>(data()) + first, count, cudaMemcpyDeviceToHost),
          "cudaMemcpy");
}

void DeviceBytes::clear() { checked(cudaMemset(data(), 0, storage_->bytes.size()), "cudaMemset"); }

template <class Real>
struct AddWarpsToCell {
  const Real* warp_sums;
  std::size_t warps;
  double* step_sums;
  std::size_t cells;

  __host__ __device__ void operator()(std::size_t cell) const {
    double sum = step_sums[cell];
    for (std::size_t warp = 0; warp < warps; ++warp) sum += warp_sums[warp * cells + cell];
    step_sums[cell] = sum;
  }
};

template <class Real>
void add_warp_sums(const Real* warp_sums, std::size_t warps, double* step_sums, std::size_t cells) {
  KFLEET_THRUST_USES_DEVICE_MEMORY;
  thrust::for_each_n(thrust::device, thrust::counting_iterator<std::size_t>(0), cells,
                     AddWarpsToCell<Real>{warp_sums, warps, step_sums, cells});
  checked(cudaGetLastError(), "the sum over warps");
}

template void add_warp_sums(const float*, std::size_t, double*, std::size_t);
template void add_warp_sums(const double*, std::size_t, double*, std::size_t);

struct FindAncestor {
  const double* totals;
  std::uint32_t count;
  double offset;
  std::uint32_t* ancestors;

  __host__ __device__ void operator()(std::size_t i) const {
    const double at = (static_cast<double>(i) + offset) / count * totals[count - 1];
    ancestors[i] = static_cast<std::uint32_t>(
        thrust::upper_bound(thrust::seq, totals, totals + count - 1, at) - totals);
  }
};

void resample_on_device(const double* weights, std::uint32_t count, double offset,
                        std::uint32_t* ancestors) {
  DeviceBuffer<double> totals(weights, count);
  DeviceBuffer<std::uint32_t> found(count);
  {
    KFLEET_THRUST_USES_DEVICE_MEMORY;
    thrust::inclusive_scan(thrust::device, totals.data(), totals.data() + count, totals.data());
    thrust::for_each_n(thrust::device, thrust::counting_iterator<std::size_t>(0), count,
                       FindAncestor{totals.data(), count, offset, found.data()});
  }
  checked(cudaGetLastError(), "the resampling");
  found.download(ancestors, count);
}

}  // namespace kfleet
