find_package(benchmark REQUIRED)

# A shared library keeps its instructions to itself.
# GCC sees faults that are not there in the vector code of Eigen.
add_library(kfleet_baselines SHARED planar_baseline.cpp unscented_baseline.cpp inertial_baseline.cpp
  gnss_baseline.cpp slam_baseline.cpp)
set_target_properties(kfleet_baselines PROPERTIES UNITY_BUILD OFF)
target_link_libraries(kfleet_baselines PRIVATE kfleet::options Eigen3::Eigen)
target_compile_options(kfleet_baselines PRIVATE
  -O3 -march=native -ffp-contract=fast -fvisibility=hidden
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized -Wno-array-bounds
    -Wno-aggressive-loop-optimizations>)

function(kfleet_add_benchmark name)
  add_executable(kfleet_bench_${name} ${name}.cpp)
  target_link_libraries(kfleet_bench_${name} PRIVATE kfleet::options ${ARGN})
  set_target_properties(kfleet_bench_${name} PROPERTIES OUTPUT_NAME ${name})
  add_dependencies(kfleet_bench_${name} kfleet_built_kernels)
endfunction()

kfleet_add_benchmark(analysis kfleet::host)
kfleet_add_benchmark(baseline kfleet_baselines)
kfleet_add_benchmark(engine kfleet::host)
if(KFLEET_PTXRUN)
  add_executable(kfleet_bench_for_ptxrun engine.cpp)
  target_link_libraries(kfleet_bench_for_ptxrun PRIVATE kfleet::host)
  kfleet_link_for_ptxrun(kfleet_bench_for_ptxrun)
  add_dependencies(kfleet_bench_for_ptxrun kfleet_for_ptxrun kfleet_built_kernels)
  set_target_properties(kfleet_bench_for_ptxrun PROPERTIES OUTPUT_NAME engine RUNTIME_OUTPUT_DIRECTORY ${KFLEET_PTXRUN_FOLDER})
endif()
kfleet_add_benchmark(host kfleet::host)
kfleet_add_benchmark(maps kfleet::host kfleet_baselines benchmark::benchmark)
kfleet_add_benchmark(peak)
target_compile_options(kfleet_bench_peak PRIVATE -O2 -march=native -ffp-contract=fast)
kfleet_add_benchmark(program benchmark::benchmark)
target_compile_definitions(kfleet_bench_program PRIVATE KFLEET_PROGRAM="$<TARGET_FILE:kfleet>")
add_dependencies(kfleet_bench_program kfleet)
