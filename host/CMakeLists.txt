find_package(Boost 1.74 REQUIRED)
find_package(OpenMP REQUIRED)
find_package(CLI11 2 REQUIRED)
find_package(fmt 9 REQUIRED GLOBAL)
find_package(nlohmann_json 3 REQUIRED GLOBAL)
find_package(yaml-cpp 0.7 REQUIRED GLOBAL)
find_package(ZLIB REQUIRED GLOBAL)
find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)
find_path(TOMLPLUSPLUS_INCLUDE_DIR toml++/toml.h REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/front/cli/main.cpp)
list(FILTER sources EXCLUDE REGEX "/host/(front/api|front/python|engine/mpi)/[^/]*$")
# The report's page, with its style and scripts, becomes one string of the program.
set(page_parts output/report/page/page.html output/report/page/style.css output/report/page/charts.js
  output/report/page/time_plots.js output/report/page/design_plots.js output/report/page/checks.js
  output/report/page/report.js ${CHART_JS})
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_parts})
foreach(part IN LISTS page_parts)
  cmake_path(GET part STEM name)
  file(READ ${part} PAGE_${name})
endforeach()
string(CONFIGURE "${PAGE_page}" PAGE @ONLY)
configure_file(${PROJECT_SOURCE_DIR}/cmake/templates/page.cpp.in page.cpp @ONLY)

add_library(kfleet_host STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/page.cpp)
add_library(kfleet::host ALIAS kfleet_host)
target_compile_definitions(kfleet_host PRIVATE KFLEET_VERSION="${PROJECT_VERSION}")
target_include_directories(kfleet_host SYSTEM PRIVATE ${TOMLPLUSPLUS_INCLUDE_DIR})
target_link_libraries(kfleet_host
  PUBLIC kfleet::models fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE OpenMP::OpenMP_CXX Boost::headers CLI11::CLI11 ZLIB::ZLIB ${YAML_CPP_LIBRARIES}
          ${CMAKE_DL_LIBS})
kfleet_build_as_host_code(kfleet_host <nlohmann/json.hpp>)

add_executable(kfleet front/cli/main.cpp)
target_link_libraries(kfleet PRIVATE kfleet::host)
set_target_properties(kfleet PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_executable(kfleet::program ALIAS kfleet)
set_target_properties(kfleet PROPERTIES EXPORT_NAME program)

# The library exports its API alone.
add_library(kfleet_api OBJECT front/api/filters.cpp front/api/results.cpp front/api/run.cpp)
target_link_libraries(kfleet_api PUBLIC kfleet::host)
target_compile_definitions(kfleet_api PRIVATE KFLEET_VERSION="${PROJECT_VERSION}")
target_compile_options(kfleet_api PRIVATE $<$<CONFIG:Release>:-O2>)
add_library(kfleet_library SHARED)
add_library(kfleet::kfleet ALIAS kfleet_library)
target_link_libraries(kfleet_library PRIVATE kfleet_api)
target_link_options(kfleet_library PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/front/api/exports.map)
target_compile_features(kfleet_library INTERFACE cxx_std_20)
target_include_directories(kfleet_library INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/front/api>
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/support/include> $<INSTALL_INTERFACE:include>)
set_target_properties(kfleet_library PROPERTIES OUTPUT_NAME kfleet EXPORT_NAME kfleet)
if(NOT SKBUILD)  # A wheel cannot hold a symbolic link.
  set_target_properties(kfleet_library PROPERTIES SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_CXX_FOUND AND NOT KFLEET_SANITIZE)
  add_library(kfleet_mpi MODULE engine/mpi/mpi_ranks.cpp)
  target_link_libraries(kfleet_mpi PRIVATE kfleet::options MPI::MPI_CXX)
  set_target_properties(kfleet_mpi PROPERTIES
    PREFIX "" OUTPUT_NAME kfleet-mpi LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_dependencies(kfleet kfleet_mpi)
else()
  message(STATUS "Building without MPI")
endif()
