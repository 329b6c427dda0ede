# Sets KFLEET_CUDA if there is a toolkit that works, and otherwise KFLEET_WHY_NO_CUDA. KFLEET_GPU_CODE
# is set if kernels are built ahead. nvcc runs in a command of our own, which keeps each kernel's PTX
# and ptxas report for the tests, and compiles the source once for all architectures.

set(KFLEET_CUDA OFF)
set(KFLEET_GPU_CODE "")
set(KFLEET_WHY_NO_CUDA "the build was configured with KFLEET_GPUS=none")
if(NOT KFLEET_GPUS STREQUAL "none")
  find_package(CUDAToolkit QUIET)
  if(NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
    set(KFLEET_WHY_NO_CUDA "there is no nvcc on the PATH; install the CUDA toolkit 12 or later")
  elseif(CUDAToolkit_VERSION VERSION_LESS 12)
    set(KFLEET_WHY_NO_CUDA "nvcc is ${CUDAToolkit_VERSION}; install the CUDA toolkit 12 or later")
  else()
    execute_process(
      COMMAND ${KFLEET_SOURCES}/cmake/nvcc.sh --probe . ${CUDAToolkit_NVCC_EXECUTABLE} ${CMAKE_CXX_COMPILER}
      RESULT_VARIABLE refusal ERROR_VARIABLE KFLEET_WHY_NO_CUDA ERROR_STRIP_TRAILING_WHITESPACE)
    if(refusal EQUAL 0)
      set(KFLEET_CUDA ON)
    endif()
  endif()
  if(NOT KFLEET_CUDA AND NOT KFLEET_GPUS MATCHES "^(all|native|first-use)$")
    message(FATAL_ERROR "KFLEET_GPUS is '${KFLEET_GPUS}', but ${KFLEET_WHY_NO_CUDA}")
  endif()
endif()
if(NOT KFLEET_CUDA)
  message(STATUS "Building without CUDA: ${KFLEET_WHY_NO_CUDA}")
  return()
endif()
set(KFLEET_WHY_NO_CUDA "")

# Machine code for each of the architectures, and PTX for the first, which newer GPUs can compile.
function(kfleet_gpu_code result oldest)
  string(JOIN ",sm_" machine_code ${oldest} ${ARGN})
  set(${result} "-gencode=arch=compute_${oldest},code=[compute_${oldest},sm_${machine_code}]" PARENT_SCOPE)
endfunction()

set(architectures ${KFLEET_GPUS})
if(KFLEET_GPUS MATCHES "^(all|first-use)$")
  set(architectures 75 80 90)
  if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
    list(APPEND architectures 100 120)
  endif()
endif()
if(KFLEET_GPUS STREQUAL "native")
  set(KFLEET_RUNTIME_CODE -arch=native)
else()
  kfleet_gpu_code(KFLEET_RUNTIME_CODE ${architectures})
  # The program reads from the name which nvcc can link it, and which GPUs can run it.
  list(GET architectures 0 oldest)
  set(KFLEET_RUNTIME_NAME runtime-${CUDAToolkit_VERSION_MAJOR}.${CUDAToolkit_VERSION_MINOR}-sm_${oldest}.o)
endif()
if(NOT KFLEET_GPUS STREQUAL "first-use")
  set(KFLEET_GPU_CODE ${KFLEET_RUNTIME_CODE})
endif()
if(NOT KFLEET_GPUS MATCHES "^(native|first-use)$")
  set(KFLEET_GPU_ARCHITECTURES ${architectures})
endif()

# Compiles SOURCE to FOLDER/kernels.o, beside kernels.ptx and ptxas.txt.
# Never add --expt-relaxed-constexpr: with it, device code that reaches a host function is dropped
# in silence.
function(kfleet_add_cuda_object folder source)
  set(flags -std=c++20 -O3 ${KFLEET_GPU_CODE} -I${KFLEET_SOURCES}
            -I${KFLEET_SOURCES}/kernels/interface
            -Xcompiler=-fPIC,-fvisibility=hidden,-Wall,-Wextra,-Wno-missing-braces,-Wno-missing-field-initializers
            -Werror cross-execution-space-call)
  if(KFLEET_WERROR)
    list(APPEND flags -Werror all-warnings)
  endif()
  add_custom_command(OUTPUT ${folder}/kernels.o
    COMMAND ${KFLEET_SOURCES}/cmake/nvcc.sh ${folder} ${CUDAToolkit_NVCC_EXECUTABLE}
            ${CMAKE_CXX_COMPILER} ${flags} ${source}
    DEPENDS ${source} ${KFLEET_SOURCES}/cmake/nvcc.sh
    DEPFILE ${folder}/kernels.d
    COMMENT "Building CUDA object ${folder}/kernels.o"
    VERBATIM)
endfunction()
