cmake_minimum_required(VERSION 3.25)
project(kfleet_examples LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL)
  find_package(kfleet REQUIRED)
endif()

kfleet_add_model(tracker tracker.hpp)
kfleet_add_model(bioreactor bioreactor.hpp)
if(PROJECT_IS_TOP_LEVEL)  # kfleet's own tests take these as headers.
  kfleet_add_model(rover rover.hpp)
  kfleet_add_model(surveyor surveyor.hpp)
endif()

add_executable(own_simulator own_simulator.cpp)
target_link_libraries(own_simulator PRIVATE kfleet::kfleet)
