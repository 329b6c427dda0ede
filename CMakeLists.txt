cmake_minimum_required(VERSION 3.25)
project(kfleet VERSION 0.1.0 LANGUAGES CXX)

option(KFLEET_TESTS "Build the tests and the benchmarks" ON)
option(KFLEET_WERROR "Treat compiler warnings as errors" OFF)
option(KFLEET_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
set(KFLEET_CPUS all CACHE STRING "Instruction sets to build for: all, or native for this machine's")
set(KFLEET_GPUS all CACHE STRING
    "CUDA architectures: all, native, none, or a list such as 80;90. Without nvcc, none")

include(cmake/compiler.cmake)
include(cmake/cpu.cmake)
include(cmake/cuda.cmake)
include(cmake/models.cmake)

add_subdirectory(kernels)
add_subdirectory(models)
add_subdirectory(host)

if(KFLEET_TESTS)
  enable_testing()
  add_subdirectory(tests)
  if(NOT KFLEET_SANITIZE)
    add_subdirectory(bench)
  endif()
endif()
