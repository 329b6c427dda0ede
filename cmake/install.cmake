# The program, the library, the CMake package with the sources that kernels are compiled from, and
# the Debian package.

include(CMakePackageConfigHelpers)

install(TARGETS kfleet kfleet_library EXPORT kfleet RUNTIME DESTINATION bin LIBRARY DESTINATION lib)
if(TARGET kfleet_mpi)
  install(TARGETS kfleet_mpi LIBRARY DESTINATION lib/kfleet)
endif()
install(DIRECTORY host/front/api/kfleet host/support/include/kfleet kernels/interface/kfleet
        DESTINATION include)

install(DIRECTORY kernels models DESTINATION share/kfleet PATTERN CMakeLists.txt EXCLUDE)
install(DIRECTORY ${XSIMD_INCLUDE_DIR}/xsimd DESTINATION share/kfleet/include)
install(FILES cmake/add_model.cmake cmake/cpu.cmake cmake/cuda.cmake DESTINATION share/kfleet/cmake)
install(PROGRAMS cmake/nvcc.sh DESTINATION share/kfleet/cmake)
install(FILES cmake/templates/cpu.cpp.in cmake/templates/cuda.cu.in cmake/templates/plugin.cpp.in
              cmake/templates/built_steps.hpp.in
        DESTINATION share/kfleet/cmake/templates)
install(DIRECTORY docs examples DESTINATION share/doc/kfleet)
install(FILES README.md CHANGELOG.md LICENSE DESTINATION share/doc/kfleet)

install(EXPORT kfleet NAMESPACE kfleet:: FILE targets.cmake DESTINATION lib/cmake/kfleet)
configure_file(cmake/templates/kfleet-config.cmake.in package/kfleet-config.cmake @ONLY)
write_basic_package_version_file(package/kfleet-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION lib/cmake/kfleet)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The kfleet project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Runs thousands of Kalman filters at once")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Says whether a filter is consistent and what it can observe, on simulations and logs.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
string(REGEX MATCH "[0-9]+$" matio_release ${KFLEET_MATIO_LIBRARY})
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "g++, libmatio${matio_release}")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, make, openmpi-bin")
set(CPACK_STRIP_FILES ON)
include(CPack)
