#pragma once

// How long a study would take on each back end, on paper. It is rough, and serves only to choose.

#include "host/engine/run/backend.hpp"

namespace kfleet {

struct Workload {
  std::uint64_t instances = 1;
  std::uint64_t abreast =
      instances;              ///< Of those, how many share a timeline, and so a pack or a warp
  std::uint64_t repeats = 1;  ///< Of all that, one after another
  bool pauses_at_scores = false;

  /// Of so many lanes each.
  double groups(int lanes) const;
};

/// Before its first kernel runs.
inline constexpr double device_start_seconds = 0.1;

int filters_in_a_warp(const Plan& plan);

double seconds_on_cpu(const Plan& plan, const Workload& workload, std::string_view instruction_set,
                      int threads);
double seconds_on_devices(const Plan& plan, const Workload& workload, const Device& device,
                          std::size_t devices, Precision precision);

}  // namespace kfleet
