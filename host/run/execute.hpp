#pragma once

#include <functional>

#include "host/run/launcher.hpp"

namespace kfleet {

struct Execution {
  Backend backend;
  int threads = 1;

  /// Told how many more runs have finished. Returning false stops the study with an exception.
  std::function<bool(std::uint32_t)> on_progress;
};

/// What is kept of all runs together.
struct Totals {
  Numbers step_sums;  ///< Of the runs that did not fail
  Numbers trace;
  double seconds = 0;
};

/// Throws std::runtime_error if this machine lacks the memory.
void require_memory_for(const Plan& plan, const Execution& execution);

/// Runs a plan in batches of a fixed size, and hands each to `on_batch`, in order.
Totals execute(const Plan& plan, const Execution& execution,
               const std::function<void(const Batch&)>& on_batch);

}  // namespace kfleet
