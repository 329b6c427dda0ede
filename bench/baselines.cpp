#include "bench/baselines.hpp"

extern "C" [[gnu::visibility("default")]] const kfleet::bench::Baselines KFLEET_BASELINES = {
    kfleet::bench::planar_baseline, kfleet::bench::inertial_baseline, kfleet::bench::slam_baseline};
