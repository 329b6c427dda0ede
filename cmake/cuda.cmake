# Finds nvcc and sets KFLEET_CUDA. nvcc runs in a command of our own, which keeps each kernel's PTX
# and ptxas report for the tests, and compiles the source once for all architectures.

set(KFLEET_CUDA OFF)
if(NOT KFLEET_GPUS STREQUAL "none")
  find_package(CUDAToolkit 12 QUIET)
  if(CUDAToolkit_FOUND AND CUDAToolkit_NVCC_EXECUTABLE)
    set(KFLEET_CUDA ON)
  elseif(NOT KFLEET_GPUS MATCHES "^(all|native)$")
    message(FATAL_ERROR "KFLEET_GPUS is '${KFLEET_GPUS}', but no CUDA toolkit 12 or later was found")
  endif()
endif()
if(NOT KFLEET_CUDA)
  message(STATUS "Building without CUDA")
  return()
endif()

if(KFLEET_GPUS STREQUAL "native")
  set(KFLEET_GPU_CODE -arch=native)
else()
  set(KFLEET_GPU_ARCHITECTURES ${KFLEET_GPUS})
  if(KFLEET_GPUS STREQUAL "all")
    set(KFLEET_GPU_ARCHITECTURES 75 80 90)
    if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
      list(APPEND KFLEET_GPU_ARCHITECTURES 100 120)
    endif()
  endif()
  list(GET KFLEET_GPU_ARCHITECTURES 0 oldest)
  list(JOIN KFLEET_GPU_ARCHITECTURES ",sm_" machine_code)
  set(KFLEET_GPU_CODE "-gencode=arch=compute_${oldest},code=[compute_${oldest},sm_${machine_code}]")
endif()

# Compiles SOURCE to FOLDER/kernels.o, beside kernels.ptx and ptxas.txt.
# Never add --expt-relaxed-constexpr: with it, device code that reaches a host function is dropped
# in silence.
function(kfleet_add_cuda_object folder source)
  set(flags -std=c++20 -O3 ${KFLEET_GPU_CODE} -I${KFLEET_SOURCES} -I${KFLEET_SOURCES}/models/own
            -ccbin ${CMAKE_CXX_COMPILER}
            -Xcompiler=-fPIC,-Wall,-Wextra,-Wno-missing-braces -Werror cross-execution-space-call)
  if(KFLEET_WERROR)
    list(APPEND flags -Werror all-warnings)
  endif()
  add_custom_command(OUTPUT ${folder}/kernels.o
    COMMAND ${KFLEET_SOURCES}/cmake/nvcc.sh ${folder} ${CUDAToolkit_NVCC_EXECUTABLE} ${flags}
            ${source}
    DEPENDS ${source} ${KFLEET_SOURCES}/cmake/nvcc.sh
    DEPFILE ${folder}/kernels.d
    COMMENT "Building CUDA object ${folder}/kernels.o"
    VERBATIM)
endfunction()
