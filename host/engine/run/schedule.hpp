#pragma once

// A study is cut into units whose size depends on nothing but the study and its back end. Threads
// and ranks compute them in any order and they are taken in order, so neither changes a digit.
// A thread computes one unit in a turn, or as many as fill a device.

#include <functional>

#include "host/engine/run/launcher.hpp"
#include "host/engine/run/ranks.hpp"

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

/// What one unit gave.
struct Piece {
  std::vector<Numbers> parts;
  std::vector<std::string> texts;
};

using Units = std::span<const std::uint64_t>;

/// What a unit is to a device, at most.
struct UnitLoad {
  const Plan* plan = nullptr;  ///< Without one, a turn has one unit.
  std::uint64_t instances = 1;
  double bytes = 0;  ///< Of the host's memory
};

struct Work {
  std::uint64_t units = 0;
  std::function<std::vector<Piece>(Units, const Resources&)> compute;  ///< On any thread or rank
  std::function<void(std::uint64_t unit, Piece&)> take;  ///< In order, on the first rank
  UnitLoad load;
};

/// From `first_unit` on. An exception of any thread is thrown again here.
void run_in_order(const Work& work, const Execution& execution, std::uint64_t first_unit = 0);

/// For work on one rank whose units each have a place of their own for what they find.
void run_each(std::uint64_t units, const Execution& execution,
              const std::function<void(std::uint64_t unit, const Resources&)>& compute);

/// The instances in a unit, if there are so many on this plan's timeline.
std::uint32_t unit_size(const Plan& plan, const Backend& backend, std::uint64_t instances);

}  // namespace kfleet
