add_library(kfleet_kernels INTERFACE)
add_library(kfleet::kernels ALIAS kfleet_kernels)
target_include_directories(kfleet_kernels SYSTEM INTERFACE ${XSIMD_INCLUDE_DIR})
target_link_libraries(kfleet_kernels INTERFACE kfleet::options)

# How the host finds devices: a library of its own, since the tests swap it for a stand-in.
if(KFLEET_CUDA)
  add_library(kfleet_devices STATIC cuda/devices.cpp)
  target_link_libraries(kfleet_devices PRIVATE CUDA::cudart_static ${CMAKE_DL_LIBS})
else()
  add_library(kfleet_devices STATIC cuda/no_devices.cpp)
endif()
add_library(kfleet::devices ALIAS kfleet_devices)
target_link_libraries(kfleet_devices PUBLIC kfleet::options)

# What every CUDA kernel's module links.
if(KFLEET_CUDA)
  set(KFLEET_GPU_CODE ${KFLEET_RUNTIME_CODE})
  kfleet_add_cuda_object(${CMAKE_CURRENT_BINARY_DIR}/runtime ${CMAKE_CURRENT_SOURCE_DIR}/cuda/runtime/all.cu)
  add_library(kfleet_device_tools STATIC EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/runtime/kernels.o)
  set_target_properties(kfleet_device_tools PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(kfleet_device_tools PUBLIC kfleet::options CUDA::cudart_static ${CMAKE_DL_LIBS})
endif()
