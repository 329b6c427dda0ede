# Builds the library kfleet::models from the model folders that are named: each model's description,
# its studies as text, and one translation unit for each of its back ends.
#
# The folder line_localization holds the struct LineLocalization in model.hpp, the function
# describe_line_localization() in description.cpp, and the default study line-localization.toml.
function(kfleet_register_models)
  set(generated ${CMAKE_CURRENT_BINARY_DIR})
  set(templates ${PROJECT_SOURCE_DIR}/cmake/templates)
  foreach(MODEL IN LISTS ARGN)
    kfleet_camel_case(${MODEL} TYPE)
    set(TYPE kfleet::${TYPE})
    set(HEADER models/${MODEL}/model.hpp)

    set(builds "")
    foreach(BUILD IN LISTS KFLEET_INSTRUCTION_SETS)
      configure_file(${templates}/cpu.cpp.in ${MODEL}/${BUILD}.cpp @ONLY)
      list(APPEND sources_${BUILD} ${generated}/${MODEL}/${BUILD}.cpp)
      list(APPEND builds ${BUILD})
    endforeach()
    configure_file(${templates}/cuda.cu.in ${MODEL}/cuda.cu @ONLY)
    if(KFLEET_CUDA)
      kfleet_add_cuda_object(${generated}/${MODEL} ${generated}/${MODEL}/cuda.cu)
      list(APPEND sources ${generated}/${MODEL}/kernels.o)
      list(APPEND builds cuda)
    endif()

    list(APPEND sources ${MODEL}/description.cpp)
    set_source_files_properties(${MODEL}/description.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    string(APPEND DECLARATIONS "ModelInfo describe_${MODEL}();\n")
    string(APPEND MODELS "      {describe_${MODEL}(), {")
    foreach(build IN LISTS builds)
      string(APPEND DECLARATIONS "extern \"C\" const Kernels kfleet_${MODEL}_${build};\n")
      string(APPEND MODELS "{\"${build}\", kfleet_${MODEL}_${build}}, ")
    endforeach()
    string(APPEND MODELS "}},\n")

    file(GLOB studies CONFIGURE_DEPENDS ${MODEL}/*.toml)
    foreach(study IN LISTS studies)
      set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${study})
      cmake_path(GET study STEM name)
      file(READ ${study} text)
      string(APPEND STUDIES "      {\"${name}\", R\"toml(${text})toml\"},\n")
    endforeach()
  endforeach()

  foreach(build IN LISTS KFLEET_INSTRUCTION_SETS)
    kfleet_add_isolated_object(${generated}/kfleet_${build}.o ${build} kfleet::kernels
                               ${sources_${build}})
    list(APPEND sources ${generated}/kfleet_${build}.o)
  endforeach()
  configure_file(${templates}/registry.cpp.in registry.cpp @ONLY)

  add_library(kfleet_models STATIC ${sources} ${generated}/registry.cpp)
  add_library(kfleet::models ALIAS kfleet_models)
  target_link_libraries(kfleet_models PUBLIC kfleet::kernels kfleet::devices Eigen3::Eigen)
endfunction()
