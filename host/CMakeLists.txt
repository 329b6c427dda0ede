find_package(Boost 1.74 REQUIRED)
find_package(OpenMP REQUIRED)
find_package(CLI11 2 REQUIRED)
find_package(fmt 9 REQUIRED GLOBAL)
find_package(nlohmann_json 3 REQUIRED GLOBAL)
find_path(TOMLPLUSPLUS_INCLUDE_DIR toml++/toml.h REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.cpp)
list(FILTER sources EXCLUDE REGEX "/host/(mpi|python)/[^/]*$")
add_library(kfleet_host STATIC ${sources})
add_library(kfleet::host ALIAS kfleet_host)
target_compile_definitions(kfleet_host PRIVATE KFLEET_VERSION="${PROJECT_VERSION}")
target_include_directories(kfleet_host SYSTEM PRIVATE ${TOMLPLUSPLUS_INCLUDE_DIR})
target_link_libraries(kfleet_host
  PUBLIC kfleet::models fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE OpenMP::OpenMP_CXX Boost::headers CLI11::CLI11 ${CMAKE_DL_LIBS})
kfleet_build_as_host_code(kfleet_host <nlohmann/json.hpp>)

add_executable(kfleet cli/main.cpp)
target_link_libraries(kfleet PRIVATE kfleet::host)
set_target_properties(kfleet PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_CXX_FOUND AND NOT KFLEET_SANITIZE)
  add_library(kfleet_mpi MODULE mpi/mpi_ranks.cpp)
  target_link_libraries(kfleet_mpi PRIVATE kfleet::options MPI::MPI_CXX)
  set_target_properties(kfleet_mpi PROPERTIES
    PREFIX "" OUTPUT_NAME kfleet-mpi LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_dependencies(kfleet kfleet_mpi)
else()
  message(STATUS "Building without MPI")
endif()
