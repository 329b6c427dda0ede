#pragma once

#include <cuda_runtime.h>

#include <stdexcept>
#include <string>

namespace kfleet {

inline void checked(cudaError_t status, const char* call) {
  if (status != cudaSuccess) {
    throw std::runtime_error(std::string("CUDA: ") + call +
                             " failed: " + cudaGetErrorString(status));
  }
}

inline int attribute_of(int device, cudaDeviceAttr attribute) {
  int value = 0;
  checked(cudaDeviceGetAttribute(&value, attribute, device), "cudaDeviceGetAttribute");
  return value;
}

}  // namespace kfleet
