find_package(OpenMP REQUIRED)

add_library(kfleet_kernels STATIC cpu/chunks.cpp cpu/instruction_sets.cpp)
add_library(kfleet::kernels ALIAS kfleet_kernels)
target_include_directories(kfleet_kernels SYSTEM PUBLIC ${RANDOM123_INCLUDE_DIR} ${XSIMD_INCLUDE_DIR})
target_link_libraries(kfleet_kernels PUBLIC kfleet::options PRIVATE OpenMP::OpenMP_CXX)

# The devices and their memory: a library of its own, since the tests swap it for a stand-in.
if(KFLEET_CUDA)
  kfleet_add_cuda_object(${CMAKE_CURRENT_BINARY_DIR}/memory ${CMAKE_CURRENT_SOURCE_DIR}/cuda/memory.cu)
  add_library(kfleet_devices STATIC
    cuda/blas.cpp cuda/devices.cpp ${CMAKE_CURRENT_BINARY_DIR}/memory/kernels.o)
  target_link_libraries(kfleet_devices PUBLIC CUDA::cudart_static PRIVATE ${CMAKE_DL_LIBS})
  target_compile_definitions(kfleet_devices PRIVATE
    KFLEET_CUBLAS_LIBRARY="libcublas.so.${CUDAToolkit_VERSION_MAJOR}")
else()
  add_library(kfleet_devices STATIC cuda/no_devices.cpp)
endif()
add_library(kfleet::devices ALIAS kfleet_devices)
target_link_libraries(kfleet_devices PUBLIC kfleet::options)
