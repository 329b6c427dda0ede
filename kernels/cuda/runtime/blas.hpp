#pragma once

#include <cuda_runtime.h>

#include <cstddef>

#include "kernels/run/device_job.hpp"

namespace kfleet {

/// Equal matrices, one after another in device memory.
struct ProductBatch {
  int count;
  int size;            ///< The size of each square that is changed
  int rows;            ///< The rows of each W
  std::size_t stride;  ///< From one row to the next
  std::size_t apart;   ///< From one matrix to the next
};

/// cuBLAS, loaded only when a study asks for it: linking it would slow every start, and the
/// program would not start without it.
class Blas {
 public:
  static bool is_available();

  explicit Blas(cudaStream_t stream);
  Blas(const Blas&) = delete;
  Blas& operator=(const Blas&) = delete;
  ~Blas();

  /// Each square less its WᵀW.
  void subtract_products(const ProductBatch& batch, double* squares, const double* w);
  void subtract_products(const ProductBatch& batch, float* squares, const float* w);

  /// The products of matrices on the device.
  void multiply(const Products& products);

 private:
  void destroy() noexcept;

  void* handle_ = nullptr;
};

}  // namespace kfleet
