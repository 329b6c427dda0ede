#include <cublas_v2.h>

#include "tests/kernels/cuda/stand_in/internals.hpp"

namespace {

template <class Real>
struct ByColumns {
  Real* first;
  long long stride;
  long long apart;
  bool transposed = false;

  Real& at(long long matrix, long long row, long long column) const {
    return first[matrix * apart + (transposed ? row * stride + column : column * stride + row)];
  }
};

template <class Real>
cublasStatus_t multiply(int m, int n, int k, Real alpha, ByColumns<const Real> a,
                        ByColumns<const Real> b, Real beta, ByColumns<Real> c, int count) {
  if (stand_in::fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  const std::scoped_lock lock(stand_in::mutex());
  ++stand_in::machine().products;
  for (int matrix = 0; matrix < count; ++matrix) {
    for (int cell = 0; cell < m * n; ++cell) {
      Real sum = 0;
      for (int p = 0; p < k; ++p) sum += a.at(matrix, cell % m, p) * b.at(matrix, p, cell / m);
      Real& entry = c.at(matrix, cell % m, cell / m);
      entry = alpha * sum + beta * entry;
    }
  }
  return CUBLAS_STATUS_SUCCESS;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): the names are those of cuBLAS.
cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  *handle = nullptr;
  return stand_in::fails() ? CUBLAS_STATUS_EXECUTION_FAILED : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t /*handle*/, cudaStream_t /*stream*/) {
  return stand_in::fails() ? CUBLAS_STATUS_EXECUTION_FAILED : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t /*handle*/) { return CUBLAS_STATUS_SUCCESS; }

cublasStatus_t cublasDgemmStridedBatched(cublasHandle_t /*handle*/, cublasOperation_t of_a,
                                         cublasOperation_t of_b, int m, int n, int k,
                                         const double* alpha, const double* a, int lda,
                                         long long a_apart, const double* b, int ldb,
                                         long long b_apart, const double* beta, double* c, int ldc,
                                         long long c_apart, int count) {
  return multiply<double>(m, n, k, *alpha, {a, lda, a_apart, of_a == CUBLAS_OP_T},
                          {b, ldb, b_apart, of_b == CUBLAS_OP_T}, *beta, {c, ldc, c_apart}, count);
}

cublasStatus_t cublasSgemmStridedBatched(cublasHandle_t /*handle*/, cublasOperation_t of_a,
                                         cublasOperation_t of_b, int m, int n, int k,
                                         const float* alpha, const float* a, int lda,
                                         long long a_apart, const float* b, int ldb,
                                         long long b_apart, const float* beta, float* c, int ldc,
                                         long long c_apart, int count) {
  return multiply<float>(m, n, k, *alpha, {a, lda, a_apart, of_a == CUBLAS_OP_T},
                         {b, ldb, b_apart, of_b == CUBLAS_OP_T}, *beta, {c, ldc, c_apart}, count);
}
// NOLINTEND(readability-identifier-naming)
