# The CUDA sources, compiled as C++ against a stand-in for the runtime. They are a shared library
# with hidden names, since the tests may hold the real ones too.

find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS context)
# A toolkit's Thrust would bring its own runtime headers, so a separate one comes first.
find_path(THRUST_INCLUDE_DIR thrust/binary_search.h)
find_path(THRUST_INCLUDE_DIR thrust/binary_search.h PATH_SUFFIXES cccl REQUIRED)

foreach(MODEL IN LISTS KFLEET_MODELS)
  configure_file(model.cpp.in ${MODEL}.cpp @ONLY)
  list(APPEND models ${CMAKE_CURRENT_BINARY_DIR}/${MODEL}.cpp)
endforeach()

set(runtime ${PROJECT_SOURCE_DIR}/kernels/cuda/runtime/all.cu)
set_source_files_properties(${runtime} PROPERTIES LANGUAGE CXX)
set_source_files_properties(threads.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(kfleet_stand_in SHARED
  blas.cpp runtime.cpp threads.cpp ${models} ${runtime} ${PROJECT_SOURCE_DIR}/kernels/cuda/devices.cpp)
target_include_directories(kfleet_stand_in PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(kfleet_stand_in SYSTEM PRIVATE ${THRUST_INCLUDE_DIR})
target_compile_definitions(kfleet_stand_in PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP
  KFLEET_CUBLAS_LIBRARY="$<TARGET_SONAME_FILE_NAME:kfleet_stand_in>")
target_compile_options(kfleet_stand_in PRIVATE -fvisibility=hidden $<$<CONFIG:Release>:-O1>)
target_link_libraries(kfleet_stand_in PRIVATE kfleet::options Boost::context ${CMAKE_DL_LIBS})
