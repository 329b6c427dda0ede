#pragma once

// How long a study's filters would take, from a short trial of them.

#include "host/engine/run/forecast.hpp"

namespace kfleet {

/// It times one pack of lanes, for about a twentieth of what the study should take.
double timed_on_cpu(const Plan& plan, const Workload& workload, const Backend& cpu, int threads);

/// It times as many as a device runs at once, over the start of the timeline. That is the kernels'
/// time alone.
double timed_on_devices(const Plan& plan, const Workload& workload, const Backend& device);

}  // namespace kfleet
