set(KFLEET_CPUS native)
if(KFLEET_CUDA)
  set(KFLEET_GPUS 80)
endif()
kfleet_add_model(glider glider.hpp)

add_library(stale MODULE stale.cpp)
set_target_properties(stale PROPERTIES PREFIX "")
