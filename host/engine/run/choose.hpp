#pragma once

#include <string_view>

#include "host/engine/run/forecast.hpp"

namespace kfleet {

struct Choice {
  Backend backend;
  std::vector<std::string> notes;  ///< On a machine with a GPU: why, and how to use it better
};

/// `wanted` is auto, cuda, cpu or reference. Throws std::runtime_error if it cannot be had. If
/// there are `ranks`, all of them must call this.
Choice choose_backend(std::string_view wanted, const Plan& plan, const Workload& workload,
                      int threads, Warnings& warnings, Ranks* ranks = nullptr);

/// What `auto` makes of these two, where the filters would take the CPU so many seconds.
Choice faster_backend(const Plan& plan, const Workload& workload, const Backend& device,
                      const Backend& cpu, double on_cpu, int threads, Warnings& warnings);

}  // namespace kfleet
