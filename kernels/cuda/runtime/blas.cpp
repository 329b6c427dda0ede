#include "kernels/cuda/runtime/blas.hpp"

#include <cublas_v2.h>
#include <dlfcn.h>

#include <cstdio>
#include <stdexcept>
#include <string>

namespace kfleet {
namespace {

void* library() {
#ifdef KFLEET_CUBLAS_LIBRARY
  static const std::string name = KFLEET_CUBLAS_LIBRARY;
#else
  static const std::string name = "libcublas.so." + std::to_string(CUBLAS_VER_MAJOR);
#endif
  static void* const loaded = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
  return loaded;
}

template <class Function, class... Arguments>
void call(const char* name, Arguments... arguments) {
  auto* const function = reinterpret_cast<Function*>(dlsym(library(), name));
  if (function == nullptr) throw std::runtime_error(std::string("cuBLAS has no ") + name);
  const cublasStatus_t status = function(arguments...);
  if (status != CUBLAS_STATUS_SUCCESS) {
    throw std::runtime_error(std::string("CUDA: ") + name + " failed with status " +
                             std::to_string(status));
  }
}

/// cuBLAS reads by columns, and so takes W for Wᵀ.
template <class Function, class Real>
void subtract(const char* name, void* handle, const ProductBatch& batch, Real* squares,
              const Real* w) {
  const Real minus_one = -1;
  const Real one = 1;
  const auto stride = static_cast<int>(batch.stride);
  call<Function>(name, static_cast<cublasHandle_t>(handle), CUBLAS_OP_N, CUBLAS_OP_T, batch.size,
                 batch.size, batch.rows, &minus_one, w, stride, batch.apart, w, stride, batch.apart,
                 &one, squares, stride, batch.apart, batch.count);
}

}  // namespace

bool Blas::is_available() { return library() != nullptr; }

Blas::Blas(cudaStream_t stream) {
  cublasHandle_t handle = nullptr;
  call<decltype(cublasCreate_v2)>("cublasCreate_v2", &handle);
  handle_ = handle;
  try {
    call<decltype(cublasSetStream_v2)>("cublasSetStream_v2", handle, stream);
  } catch (const std::exception&) {
    destroy();
    throw;
  }
}

Blas::~Blas() { destroy(); }

void Blas::destroy() noexcept {
  try {
    call<decltype(cublasDestroy_v2)>("cublasDestroy_v2", static_cast<cublasHandle_t>(handle_));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "warning: %s\n", error.what());
  }
}

void Blas::subtract_products(const ProductBatch& batch, double* squares, const double* w) {
  subtract<decltype(cublasDgemmStridedBatched)>("cublasDgemmStridedBatched", handle_, batch,
                                                squares, w);
}

void Blas::subtract_products(const ProductBatch& batch, float* squares, const float* w) {
  subtract<decltype(cublasSgemmStridedBatched)>("cublasSgemmStridedBatched", handle_, batch,
                                                squares, w);
}

void Blas::multiply(const Products& products) {
  const double one = 1;
  const double zero = 0;
  const auto [count, rows, inner, columns, left, right, result] = products;
  call<decltype(cublasDgemmStridedBatched)>(
      "cublasDgemmStridedBatched", static_cast<cublasHandle_t>(handle_), CUBLAS_OP_N, CUBLAS_OP_N,
      rows, columns, inner, &one, left, rows, 1LL * rows * inner, right, inner,
      1LL * inner * columns, &zero, result, rows, 1LL * rows * columns, count);
}

}  // namespace kfleet
