# Builds the library kfleet::models from the model folders that are named: each model's description,
# and its studies as text. The folder line_localization has the struct LineLocalization in model.hpp.
#
# Each kernel is a module of its own, which the program loads when it needs it. The target
# kfleet_built_kernels has them all; one that is missing is compiled on first use.

# A module from before an edit must never be loaded, so its folder is named after the sources.
function(kfleet_name_kernels_folder result)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/* ${PROJECT_SOURCE_DIR}/models/*.hpp)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources})
  set(all "")
  foreach(source IN LISTS sources)
    file(SHA1 ${source} hash)
    string(SHA1 all ${all}${hash})
  endforeach()
  string(SUBSTRING ${all} 0 10 all)
  set(${result} kernels-${all} PARENT_SCOPE)
endfunction()

function(kfleet_add_kernel_module name)
  add_library(kfleet-${name} MODULE EXCLUDE_FROM_ALL ${ARGN})
  target_link_libraries(kfleet-${name} PRIVATE kfleet::kernels)
  target_link_options(kfleet-${name} PRIVATE LINKER:-Bsymbolic)
  set_target_properties(kfleet-${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name} LINKER_LANGUAGE CXX
    CXX_VISIBILITY_PRESET hidden LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/kfleet/${KERNELS_FOLDER})
  add_dependencies(kfleet_built_kernels kfleet-${name})
  if(PROJECT_IS_TOP_LEVEL)
    install(TARGETS kfleet-${name} LIBRARY DESTINATION lib/kfleet/${KERNELS_FOLDER})
  endif()
endfunction()

# The CPU's modules serve as they are.
function(kfleet_add_modules_for_ptxrun name object)
  set(folder lib/kfleet/${KERNELS_FOLDER})
  file(MAKE_DIRECTORY ${KFLEET_PTXRUN_FOLDER}/${folder})
  foreach(set IN LISTS KFLEET_INSTRUCTION_SETS)
    file(CREATE_LINK ${PROJECT_BINARY_DIR}/${folder}/${name}-${set}.so
         ${KFLEET_PTXRUN_FOLDER}/${folder}/${name}-${set}.so SYMBOLIC)
  endforeach()
  add_library(ptxrun-${name} MODULE ${object})
  add_dependencies(ptxrun-${name} kfleet-${name}-cuda)  # So that only one target makes the object
  add_dependencies(kfleet_built_kernels ptxrun-${name})
  target_link_libraries(ptxrun-${name} PRIVATE kfleet_device_tools)
  target_link_options(ptxrun-${name} PRIVATE LINKER:-Bsymbolic)
  kfleet_link_for_ptxrun(ptxrun-${name})
  set_target_properties(ptxrun-${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}-cuda LINKER_LANGUAGE CXX
    LIBRARY_OUTPUT_DIRECTORY ${KFLEET_PTXRUN_FOLDER}/${folder})
endfunction()

function(kfleet_register_models)
  set(generated ${CMAKE_CURRENT_BINARY_DIR})
  set(templates ${PROJECT_SOURCE_DIR}/cmake/templates)
  set(REALS "double, float")
  kfleet_name_kernels_folder(KERNELS_FOLDER)
  add_custom_target(kfleet_built_kernels ALL)
  foreach(MODEL IN LISTS ARGN)
    string(REPLACE "_" "-" NAME ${MODEL})
    kfleet_camel_case(${MODEL} TYPE)
    set(TYPE ::kfleet::models::${TYPE})
    set(HEADER models/${MODEL}/model.hpp)

    foreach(BUILD IN LISTS KFLEET_INSTRUCTION_SETS)
      configure_file(${templates}/cpu.cpp.in ${MODEL}/${BUILD}.cpp @ONLY)
      kfleet_add_kernel_module(${NAME}-${BUILD} ${generated}/${MODEL}/${BUILD}.cpp)
      kfleet_compile_for(kfleet-${NAME}-${BUILD} ${BUILD})
    endforeach()
    configure_file(${templates}/cuda.cu.in ${MODEL}/cuda.cu @ONLY)
    if(KFLEET_GPU_CODE)
      kfleet_add_cuda_object(${generated}/${MODEL} ${generated}/${MODEL}/cuda.cu)
      kfleet_add_kernel_module(${NAME}-cuda ${generated}/${MODEL}/kernels.o)
      target_link_libraries(kfleet-${NAME}-cuda PRIVATE kfleet_device_tools)
    endif()
    if(KFLEET_PTXRUN)
      kfleet_add_modules_for_ptxrun(${NAME} ${generated}/${MODEL}/kernels.o)
    endif()

    configure_file(${templates}/built_in.cpp.in ${MODEL}/description.cpp @ONLY)
    list(APPEND sources ${generated}/${MODEL}/description.cpp)
    string(APPEND DECLARATIONS "kfleet::RegisteredModel kfleet_describe_${MODEL}();\n")
    string(APPEND MODELS "      kfleet_describe_${MODEL}(),\n")

    file(GLOB studies CONFIGURE_DEPENDS ${MODEL}/*.toml)
    foreach(study IN LISTS studies)
      set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${study})
      cmake_path(GET study STEM name)
      file(READ ${study} text)
      string(APPEND STUDIES "      {\"${name}\", R\"toml(${text})toml\"},\n")
    endforeach()
  endforeach()
  configure_file(${templates}/registry.cpp.in registry.cpp @ONLY)

  add_library(kfleet_models STATIC ${generated}/registry.cpp ${sources})
  add_library(kfleet::models ALIAS kfleet_models)
  target_link_libraries(kfleet_models PUBLIC kfleet::kernels kfleet::devices)
  kfleet_build_as_host_code(kfleet_models)

  # The program finds the sources of its kernels as an installed one does.
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/kfleet)
  foreach(folder cmake kernels models)
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_BINARY_DIR}/share/kfleet/${folder} SYMBOLIC)
  endforeach()
endfunction()
