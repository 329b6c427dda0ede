# With KFLEET_PTXRUN, the folder ptxrun/ of the build gets that tool, and beside it the program and
# the CUDA modules again: the same objects, linked to the shared runtime, for which ptxrun stands in.

if(NOT EXISTS ${KFLEET_PTXRUN}/CMakeLists.txt)
  message(FATAL_ERROR "KFLEET_PTXRUN is '${KFLEET_PTXRUN}'; expected the folder of ptxrun's sources")
endif()
if(NOT KFLEET_GPU_CODE)
  message(FATAL_ERROR "KFLEET_PTXRUN needs nvcc, and kernels that are built ahead: KFLEET_GPUS=80, say")
endif()

include(ExternalProject)
set(KFLEET_PTXRUN_FOLDER ${PROJECT_BINARY_DIR}/ptxrun)
ExternalProject_Add(ptxrun SOURCE_DIR ${KFLEET_PTXRUN} BINARY_DIR ${KFLEET_PTXRUN_FOLDER}/tool
  CMAKE_ARGS -DPTXRUN_TESTS=OFF -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER} --log-level=WARNING
  BUILD_COMMAND ${CMAKE_COMMAND} --build . --parallel 2 INSTALL_COMMAND "")
file(MAKE_DIRECTORY ${KFLEET_PTXRUN_FOLDER})
file(CREATE_LINK ${PROJECT_BINARY_DIR}/share ${KFLEET_PTXRUN_FOLDER}/share SYMBOLIC)
file(CREATE_LINK ${PROJECT_BINARY_DIR}/kfleet-mpi.so ${KFLEET_PTXRUN_FOLDER}/kfleet-mpi.so SYMBOLIC)

# The linker meets the shared runtime first, and so takes nothing from the static one.
function(kfleet_link_for_ptxrun target)
  target_link_options(${target} PRIVATE
    LINKER:--push-state,--no-as-needed,$<TARGET_FILE:CUDA::cudart>,--pop-state)
  set_property(TARGET ${target} APPEND PROPERTY BUILD_RPATH ${CUDAToolkit_LIBRARY_DIR})
  add_dependencies(${target} ptxrun)
endfunction()
