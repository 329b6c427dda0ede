#pragma once

// How long a study's filters would take on each back end, on paper. It is rough: a trial corrects
// it.

#include "host/engine/run/backend.hpp"

namespace kfleet {

struct Workload {
  /// Which of a device's kernels takes the bulk: the general one, or a lean one for so many points.
  enum Kernel { general, one_point, many_points };

  std::uint64_t instances = 1;
  std::uint64_t abreast =
      instances;              ///< Among those, how many share a timeline, and so a pack or a warp
  std::uint64_t repeats = 1;  ///< The repeats of all that, one after another
  bool pauses_at_epochs = false;
  Kernel kernel = general;

  /// The groups of so many lanes each.
  double groups(int lanes) const;
};

/// CUDA's start and end, as measured beside an H100.
inline constexpr double device_start_seconds = 0.35;

inline constexpr std::uint64_t resident_warps = 16;  ///< The warps of a multiprocessor

int filters_in_a_warp(const Plan& plan);
int filters_in_a_pack(const Plan& plan, std::string_view instruction_set);

double seconds_on_cpu(const Plan& plan, const Workload& workload, std::string_view instruction_set,
                      int threads);
/// Without their start, and without the transfers.
double seconds_on_devices(const Plan& plan, const Workload& workload, const Device& device,
                          std::size_t devices);
double seconds_of_transfers(const Plan& plan, const Workload& workload);

/// The time for the compilation of one kernel, by nvcc.
double seconds_to_compile(const Plan& plan);

}  // namespace kfleet
