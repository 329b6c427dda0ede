add_library(kfleet_kernels INTERFACE)
add_library(kfleet::kernels ALIAS kfleet_kernels)
target_include_directories(kfleet_kernels SYSTEM INTERFACE ${XSIMD_INCLUDE_DIR})
target_link_libraries(kfleet_kernels INTERFACE kfleet::options)

# How the host finds devices: a library of its own, since the tests swap it for a stand-in.
if(KFLEET_CUDA)
  add_library(kfleet_devices STATIC cuda/devices.cpp)
  target_link_libraries(kfleet_devices PUBLIC CUDA::cudart_static)
else()
  add_library(kfleet_devices STATIC cuda/no_devices.cpp)
endif()
add_library(kfleet::devices ALIAS kfleet_devices)
target_link_libraries(kfleet_devices PUBLIC kfleet::options)

# What every CUDA kernel's module links.
if(KFLEET_GPU_CODE)
  kfleet_add_cuda_object(${CMAKE_CURRENT_BINARY_DIR}/memory ${CMAKE_CURRENT_SOURCE_DIR}/cuda/memory.cu)
  add_library(kfleet_device_tools STATIC EXCLUDE_FROM_ALL
    cuda/blas.cpp ${CMAKE_CURRENT_BINARY_DIR}/memory/kernels.o)
  target_link_libraries(kfleet_device_tools PUBLIC kfleet::options CUDA::cudart_static ${CMAKE_DL_LIBS})
endif()
