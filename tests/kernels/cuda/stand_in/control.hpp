#pragma once

// What tests may ask of the stand-in for the CUDA runtime.

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "kernels/cuda/devices.hpp"
#include "kernels/run/launch.hpp"

#pragma GCC visibility push(default)
namespace stand_in {

struct Machine {
  bool backwards = false;  ///< The order in which blocks, warps and threads take their turns
  std::size_t bytes = std::size_t{1} << 30U;
  int failing_call = -1;  ///< The call to the runtime that reports an error, counting from 0

  int calls = 0;
  int launches = 0;
  int products = 0;  ///< Calls to cuBLAS
  std::size_t allocated = 0;
};

Machine& machine();

/// By the model's folder.
std::map<std::string, kfleet::Kernels>& all_kernels();

kfleet::Devices find_devices();

/// Small kernels with the faults that the stand-in is there to expose.
enum class Probe { sound, without_barrier, barrier_in_a_branch, host_pointer };

/// Each thread of a warp hands a number to its neighbour through shared memory.
std::vector<double> pass_to_neighbours(Probe probe);
/// Whether a kernel would be refused a byte whose padding holds the rest of a host address.
bool takes_padding_for_a_pointer();
double read_device_memory_on_host();

}  // namespace stand_in
#pragma GCC visibility pop
