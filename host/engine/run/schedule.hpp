#pragma once

// Threads and ranks compute a study's turns in any order, and they are taken in order. So neither
// changes a digit.

#include <functional>

#include "host/engine/run/chunk_result.hpp"
#include "host/engine/run/launcher.hpp"
#include "host/engine/run/ranks.hpp"
#include "host/engine/run/units.hpp"

namespace kfleet {

struct Execution {
  Backend backend;
  int threads = 1;
  std::function<bool()> should_stop;  ///< Called from any thread. True throws Interrupted.
  std::function<void(std::uint64_t done, std::uint64_t total)> on_progress;  ///< In units
  Ranks* ranks = nullptr;
  /// The share that a device has reached between two calls of on_progress, if that is given.
  std::function<void(double share)> on_the_way;

  bool writes() const { return ranks == nullptr || ranks->rank() == 0; }
  Resources resources() const;
  /// Gives every rank the first one's numbers.
  void share(Numbers& numbers) const;
};

struct Work {
  std::uint64_t units = 0;
  std::function<ChunkResult(Units, const Resources&)> compute;  ///< A turn, on any thread or rank
  std::function<void(ChunkResult&)>
      take;  ///< In order, on the first rank. All other threads may wait.
  UnitLoad load;
};

/// From `first_unit` on. An exception of any thread is thrown again here.
void run_in_order(const Work& work, const Execution& execution, std::uint64_t first_unit = 0);

/// For work on one rank whose units each have a place of their own for what they find.
void run_each(std::uint64_t units, const Execution& execution,
              const std::function<void(std::uint64_t unit, const Resources&)>& compute);

}  // namespace kfleet
