file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/front/cli/main.cpp)
list(FILTER sources EXCLUDE REGEX "/host/(front/api|front/python|engine/mpi)/[^/]*$")
# The report's page, with its style and scripts, becomes one string of the program.
set(page_parts output/report/page/page.html output/report/page/style.css output/report/page/charts.js
  output/report/page/time_plots.js output/report/page/design_plots.js output/report/page/checks.js
  output/report/page/imu_plots.js output/report/page/budget.js output/report/page/bench.js
  output/report/page/report.js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_parts})
foreach(part IN LISTS page_parts)
  cmake_path(GET part STEM name)
  file(READ ${part} PAGE_${name})
endforeach()
if(CHART_JS)
  file(READ ${CHART_JS} PAGE_chart)
endif()
string(CONFIGURE "${PAGE_page}" PAGE @ONLY)
configure_file(${PROJECT_SOURCE_DIR}/cmake/templates/page.cpp.in page.cpp @ONLY)

add_library(kfleet_host STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/page.cpp)
add_library(kfleet::host ALIAS kfleet_host)
cmake_path(GET CMAKE_CXX_COMPILER FILENAME compiler_name)
target_compile_definitions(kfleet_host PRIVATE KFLEET_VERSION="${PROJECT_VERSION}"
  KFLEET_COMPILER_NAME="${compiler_name}"
  KFLEET_MATIO_LIBRARY="${KFLEET_MATIO_LIBRARY}")
target_include_directories(kfleet_host SYSTEM PRIVATE ${TOMLPLUSPLUS_INCLUDE_DIR} ${XXHASH_INCLUDE_DIR}
  ${KFLEET_READER_INCLUDE_DIRS})
target_link_libraries(kfleet_host
  PUBLIC kfleet::models Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE OpenMP::OpenMP_CXX Boost::headers CLI11::CLI11 ZLIB::ZLIB ${YAML_CPP_LIBRARIES}
          BZip2::BZip2 ${sqlite3_LIBRARY} ${lz4_LIBRARY} ${zstd_LIBRARY} ${GeographicLib_LIBRARY} ${CMAKE_DL_LIBS})
kfleet_build_as_host_code(kfleet_host)

# Most of the build's time goes to instantiating the same templates, so the sources that share them
# are compiled as one: those with Eigen's solvers, and those with JSON. The first match counts.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(kfleet_host PROPERTIES UNITY_BUILD_MODE GROUP)
  set(algebra "/(observability|diagnosis|dense|reference|analysis/budget|analysis/step)/|/(rigid_fit|covariance_walk|arithmetic|search|mixture|sensing|run/check).cpp")
  set(busy "^(support|input/(logs|tables)|engine/(scenario|plan|run)|analysis/(statistics|evaluate|allan))/|/(table|disk_file|result_sink|design|sweep.cpp|swept_unit)")
  set(json "^(output|studies|front)/")
  set(equations "^input/equations/")
  set(recordings "^input/(bytes|recordings|survey)/")
  set(setup ".")
  foreach(source IN LISTS sources)
    file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    foreach(group algebra busy json equations recordings setup)
      if(name MATCHES "${${group}}")
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
        break()
      endif()
    endforeach()
  endforeach()
  # These run once for a study, so their time to compile matters more than their speed.
  foreach(group json equations recordings setup)
    set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/kfleet_host.dir/Unity/unity_${group}_cxx.cxx
      PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endforeach()
endif()

add_executable(kfleet front/cli/main.cpp)
target_link_libraries(kfleet PRIVATE kfleet::host)
set_target_properties(kfleet PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(KFLEET_PTXRUN)
  add_executable(kfleet_for_ptxrun front/cli/main.cpp)
  target_link_libraries(kfleet_for_ptxrun PRIVATE kfleet::host)
  kfleet_link_for_ptxrun(kfleet_for_ptxrun)
  set_target_properties(kfleet_for_ptxrun PROPERTIES OUTPUT_NAME kfleet RUNTIME_OUTPUT_DIRECTORY ${KFLEET_PTXRUN_FOLDER})
endif()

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
