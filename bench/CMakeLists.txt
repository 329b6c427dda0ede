find_package(benchmark REQUIRED)

add_executable(kfleet_speed speed.cpp)
target_link_libraries(kfleet_speed PRIVATE kfleet::host benchmark::benchmark)
set_target_properties(kfleet_speed PROPERTIES OUTPUT_NAME speed)

# Each build of the baselines is a shared library, and so keeps its instructions to itself.
# GCC 12 sees faults that are not there in the vector code of Eigen.
function(kfleet_add_baselines processor)
  set(target kfleet_${processor}_baselines)
  add_library(${target} SHARED baselines.cpp planar_baseline.cpp inertial_baseline.cpp
    slam_baseline.cpp)
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
  target_link_libraries(${target} PRIVATE kfleet::options Eigen3::Eigen)
  target_compile_definitions(${target} PRIVATE KFLEET_BASELINES=${target})
  target_compile_options(${target} PRIVATE
    -O3 -march=${processor} -ffp-contract=fast -fvisibility=hidden
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized -Wno-array-bounds>)
  target_link_libraries(kfleet_speed PRIVATE ${target})
endfunction()

kfleet_add_baselines(native)
if("avx2" IN_LIST KFLEET_INSTRUCTION_SETS)
  kfleet_add_baselines(skylake)
  target_compile_definitions(kfleet_speed PRIVATE KFLEET_HAS_AVX2_BASELINES)
endif()

add_executable(kfleet_maps maps.cpp)
target_link_libraries(kfleet_maps PRIVATE kfleet::host kfleet_native_baselines benchmark::benchmark)
set_target_properties(kfleet_maps PROPERTIES OUTPUT_NAME maps)

add_executable(kfleet_program program.cpp)
target_link_libraries(kfleet_program PRIVATE kfleet::options benchmark::benchmark)
target_compile_definitions(kfleet_program PRIVATE KFLEET_PROGRAM="$<TARGET_FILE:kfleet>")
set_target_properties(kfleet_program PROPERTIES OUTPUT_NAME program)
add_dependencies(kfleet_program kfleet)
