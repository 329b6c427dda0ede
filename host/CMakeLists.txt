find_package(Boost 1.74 REQUIRED)
find_package(OpenMP REQUIRED)
find_package(CLI11 2 REQUIRED)
find_package(fmt 9 REQUIRED GLOBAL)
find_package(nlohmann_json 3 REQUIRED GLOBAL)
find_path(TOMLPLUSPLUS_INCLUDE_DIR toml++/toml.h REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.cpp)
add_library(kfleet_host STATIC ${sources})
add_library(kfleet::host ALIAS kfleet_host)
target_compile_definitions(kfleet_host PRIVATE KFLEET_VERSION="${PROJECT_VERSION}")
target_include_directories(kfleet_host SYSTEM PRIVATE ${TOMLPLUSPLUS_INCLUDE_DIR})
target_link_libraries(kfleet_host
  PUBLIC kfleet::models fmt::fmt
  PRIVATE OpenMP::OpenMP_CXX Boost::headers CLI11::CLI11 nlohmann_json::nlohmann_json)
kfleet_build_as_host_code(kfleet_host)

add_executable(kfleet cli/main.cpp)
target_link_libraries(kfleet PRIVATE kfleet::host)
set_target_properties(kfleet PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
