#pragma once

// A stand-in for as much of cuBLAS as kfleet uses. kfleet loads it by name, as it does the real
// one.

#include <cuda_runtime.h>

// NOLINTBEGIN(readability-identifier-naming): the names are those of cuBLAS.
using cublasHandle_t = struct cublasContext*;
enum cublasStatus_t { CUBLAS_STATUS_SUCCESS, CUBLAS_STATUS_EXECUTION_FAILED = 13 };
enum cublasOperation_t { CUBLAS_OP_N, CUBLAS_OP_T };

template <class Real>
using StridedGemm = cublasStatus_t(cublasHandle_t, cublasOperation_t, cublasOperation_t, int, int,
                                   int, const Real*, const Real*, int, long long, const Real*, int,
                                   long long, const Real*, Real*, int, long long, int);

#pragma GCC visibility push(default)
extern "C" {
cublasStatus_t cublasCreate_v2(cublasHandle_t* handle);
cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t stream);
cublasStatus_t cublasDestroy_v2(cublasHandle_t handle);
StridedGemm<double> cublasDgemmStridedBatched;
StridedGemm<float> cublasSgemmStridedBatched;
}
#pragma GCC visibility pop
// NOLINTEND(readability-identifier-naming)
