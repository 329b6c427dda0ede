# The flags of all our code, as the target kfleet::options.

if(NOT CMAKE_BUILD_TYPE AND NOT KFLEET_SANITIZE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Whatever CMAKE_CXX_FLAGS says: a failed run is found by its NaN.
add_compile_options(-fno-fast-math)
add_link_options(-fno-fast-math)

add_library(kfleet_options INTERFACE)
add_library(kfleet::options ALIAS kfleet_options)
target_include_directories(kfleet_options INTERFACE
  ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/host/front/api ${PROJECT_SOURCE_DIR}/host/support/include
  ${PROJECT_SOURCE_DIR}/kernels/interface)
target_compile_options(kfleet_options INTERFACE
  -Wall -Wextra -Wshadow -Wno-psabi -Wno-missing-braces -Wno-missing-field-initializers
  $<$<BOOL:${KFLEET_WERROR}>:-Werror>)

if(KFLEET_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(kfleet_options INTERFACE ${sanitizers} -Og -g1)
  list(JOIN sanitizers " " flags)
  target_compile_definitions(kfleet_options INTERFACE KFLEET_SANITIZE="${flags}" _GLIBCXX_ASSERTIONS)
  target_link_options(kfleet_options INTERFACE ${sanitizers})
endif()

# For code outside the time loop, whose build time matters more than its speed: most of that time
# goes to the same few headers.
function(kfleet_build_as_host_code target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2>)
  if(NOT DEFINED CMAKE_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 24)
  endif()
endfunction()
