find_package(GTest REQUIRED)
include(GoogleTest)

set(KFLEET_RECORDINGS ${PROJECT_SOURCE_DIR}/../shared CACHE PATH
    "A folder with studies/ and data/ for the tests on real recordings")

add_subdirectory(kernels/cuda/stand_in)
add_subdirectory(plugins)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp support/*.cpp)
add_library(kfleet_test_code OBJECT ${sources})
target_link_libraries(kfleet_test_code PUBLIC
  kfleet_api kfleet_stand_in nlohmann_json::nlohmann_json GTest::gmock_main)
list(JOIN KFLEET_GPU_ARCHITECTURES " " architectures)
list(JOIN KFLEET_PORTABLE_MODELS " " portable)
target_compile_definitions(kfleet_test_code PRIVATE
  KFLEET_PORTABLE_MODELS="${portable}"
  KFLEET_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  KFLEET_BINARY_DIR="${PROJECT_BINARY_DIR}"
  KFLEET_RECORDINGS="${KFLEET_RECORDINGS}"
  KFLEET_PTXRUN_FOLDER="${KFLEET_PTXRUN_FOLDER}"
  KFLEET_GPU_ARCHITECTURES="$<$<BOOL:${KFLEET_CUDA}>:${architectures}>")
kfleet_build_as_host_code(kfleet_test_code)
target_compile_options(kfleet_test_code PRIVATE $<$<CONFIG:Release>:-O0>)
add_executable(kfleet_tests)
target_link_libraries(kfleet_tests PRIVATE kfleet_test_code kfleet_api)
add_dependencies(kfleet_tests kfleet kfleet_built_kernels tracker bioreactor glider edges stale)
gtest_discover_tests(kfleet_tests NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60)

# The tests of a device, on nvcc's own PTX.
if(KFLEET_PTXRUN)
  add_executable(kfleet_device_tests)
  target_link_libraries(kfleet_device_tests PRIVATE kfleet_test_code kfleet_api)
  kfleet_link_for_ptxrun(kfleet_device_tests)
  set_target_properties(kfleet_device_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${KFLEET_PTXRUN_FOLDER})
  add_dependencies(kfleet_tests kfleet_device_tests kfleet_for_ptxrun)
  foreach(suite EveryVariant EveryModel)
    add_test(NAME Ptxrun.${suite} COMMAND ${KFLEET_PTXRUN_FOLDER}/tool/ptxrun $<TARGET_FILE:kfleet_device_tests>
             --gtest_filter=*${suite}*/device_*)
    set_tests_properties(Ptxrun.${suite} PROPERTIES ENVIRONMENT PTXRUN_RACES=1
      FAIL_REGULAR_EXPRESSION "SKIPPED;ptxrun: ; 0 tests")
  endforeach()
endif()

add_test(NAME Program.ListsItsModels COMMAND kfleet list)
set_tests_properties(Program.ListsItsModels PROPERTIES PASS_REGULAR_EXPRESSION planar-localization)

add_test(NAME Program.OwnSimulatorRuns COMMAND own_simulator)
set_tests_properties(Program.OwnSimulatorRuns PROPERTIES PASS_REGULAR_EXPRESSION "^consistent.*with jumps")

# The claims of docs/papers.md.
add_custom_target(papers USES_TERMINAL COMMAND kfleet_tests
  --gtest_filter=*Localization.*:*Slam.*:AidedIns.*:Heading*:Attitude*:*Rank*:Papers.*)

# scripts/fuzz builds these with libFuzzer. Here they are for clang-tidy.
add_library(kfleet_fuzzer OBJECT EXCLUDE_FROM_ALL fuzz/fuzzer.cpp fuzz/recordings.cpp)
set_target_properties(kfleet_fuzzer PROPERTIES UNITY_BUILD OFF)
target_link_libraries(kfleet_fuzzer PRIVATE kfleet::host)
