find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core core.cpp)
target_link_libraries(_core PRIVATE kfleet::kfleet)
set_target_properties(_core PROPERTIES INSTALL_RPATH "$ORIGIN/lib")
install(TARGETS _core LIBRARY DESTINATION .)

# matio is loaded only for a MATLAB file. This module lets auditwheel see that it is needed.
file(CONFIGURE OUTPUT matio.cpp CONTENT "")
add_library(matio MODULE ${CMAKE_CURRENT_BINARY_DIR}/matio.cpp)
target_link_libraries(matio PRIVATE -Wl,--no-as-needed ${matio_LIBRARY})
set_target_properties(matio PROPERTIES PREFIX "" INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS matio LIBRARY DESTINATION lib/kfleet)
