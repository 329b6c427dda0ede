#pragma once

// Times a study's runs on each back end, in each precision, in batches of growing size.

#include "host/engine/run/schedule.hpp"

namespace kfleet {

struct Timing {
  std::uint32_t runs;
  double seconds;
  /// The share by which the mean NEES, or without a truth the NIS, is off the CPU's in f64.
  double difference;
  bool agrees;
};

struct TimingSeries {
  Backend backend;
  Precision precision;
  std::vector<Timing> timings;

  /// Beyond the largest batch that was timed, its rate holds.
  double seconds_for(double runs) const;
};

struct Timings {
  std::vector<TimingSeries> series;  ///< The CPU's first, and of each back end f64 first
  double device_start = 0;           ///< Seconds, without compiling

  /// The fewest runs from which a whole command is faster on the GPU, if it ever is.
  std::optional<std::uint32_t> gpu_wins_from(Precision precision) const;
};

/// `plan` has its step chosen. `samples` is its `analysis.samples`.
Timings time_backends(const Plan& plan, std::uint64_t samples, const Execution& execution);

}  // namespace kfleet
