#pragma once

// What tests may ask of the stand-in for the CUDA runtime.

#include <cstddef>
#include <map>
#include <string>

#include "kernels/cuda/devices.hpp"
#include "kernels/run/launch.hpp"

#pragma GCC visibility push(default)
namespace stand_in {

struct Machine {
  std::size_t bytes = std::size_t{1} << 30U;
  int failing_call = -1;  ///< The call to the runtime that reports an error, counting from 0
  bool has_pool = true;
  bool has_watchdog = false;
  float milliseconds = 0;  ///< That every kernel is said to take

  int calls = 0;
  int launches = 0;
  int products = 0;  ///< Calls to cuBLAS
  std::size_t sent = 0;
  std::size_t allocated = 0;
};

/// Lets go of all that the kernels keep, and starts anew.
void reset(const Machine& fresh = {});

Machine& machine();

/// By the model's folder.
std::map<std::string, kfleet::Kernels>& all_kernels();

kfleet::Devices find_devices();

}  // namespace stand_in
#pragma GCC visibility pop
