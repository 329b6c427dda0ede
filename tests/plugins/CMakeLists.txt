if(KFLEET_CUDA)
  set(KFLEET_GPUS 80)
endif()
kfleet_add_model(glider glider.hpp)

# As in a user's project that asks for fast mathematics.
add_subdirectory(fast_math)

add_library(stale MODULE stale.cpp)
set_target_properties(stale PROPERTIES PREFIX "")
