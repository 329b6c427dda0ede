find_package(benchmark REQUIRED)

# The baselines get this machine's best instructions, and like the kernels keep them to themselves.
add_library(kfleet_baselines SHARED planar_baseline.cpp)
target_link_libraries(kfleet_baselines PRIVATE kfleet::options Eigen3::Eigen)
target_compile_options(kfleet_baselines PRIVATE
  -O3 -march=native -ffp-contract=fast -fvisibility=hidden
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)

add_executable(kfleet_speed speed.cpp)
target_link_libraries(kfleet_speed PRIVATE kfleet::host kfleet_baselines benchmark::benchmark)
set_target_properties(kfleet_speed PROPERTIES OUTPUT_NAME speed)

add_executable(kfleet_memory memory.cpp)
target_link_libraries(kfleet_memory PRIVATE kfleet::options benchmark::benchmark)
target_compile_definitions(kfleet_memory PRIVATE KFLEET_PROGRAM="$<TARGET_FILE:kfleet>")
set_target_properties(kfleet_memory PROPERTIES OUTPUT_NAME memory)
add_dependencies(kfleet_memory kfleet)
