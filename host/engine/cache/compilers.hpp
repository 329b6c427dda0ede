#pragma once

// The compilers of this machine. Each function throws std::runtime_error, with what to install, if
// there is none for `what`.

#include "host/support/process.hpp"

namespace kfleet {

struct HostCompiler {
  Command command;
  std::string identity;
  int gcc_version = 0;  ///< 0 for another compiler
};

/// $KFLEET_CXX or $CXX; else on the PATH, first by the name of the one that built this program.
HostCompiler host_compiler(const std::string& what);

struct DeviceCompiler {
  std::string program;
  std::string identity;
  int major_version = 0;
  int minor_version = 0;
};

/// $CUDACXX; else the nvcc of NVIDIA's wheels beside this package; else that on the PATH, or in
/// $CUDA_HOME, $CUDA_PATH or /usr/local/cuda.
DeviceCompiler device_compiler(const std::string& what);

}  // namespace kfleet
