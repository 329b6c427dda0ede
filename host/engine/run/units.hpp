#pragma once

// A study is cut into units whose size depends on nothing but the study and its back end. A turn is
// some neighbouring units. Its size suits the machine, and changes no digit.

#include "host/engine/run/backend.hpp"

namespace kfleet {

struct Units {
  std::uint64_t first;
  std::uint64_t end;

  std::uint64_t size() const { return end - first; }
};

/// The instances in a unit, if there are so many on this plan's timeline. It is a power of two.
std::uint32_t unit_size(const Plan& plan, const Backend& backend, std::uint64_t instances);

/// What a unit asks for, at most.
struct UnitLoad {
  const Plan* plan = nullptr;  ///< Without one, a turn has one unit.
  std::uint64_t instances = 1;
  double bytes = 0;  ///< Its share of the host's memory, until its turn is taken
};

/// A power of two, for a process that has so many `units` to do.
std::uint64_t units_in_a_turn(const UnitLoad& load, const Backend& backend, int threads,
                              std::uint64_t units);

/// Whether so many leave no room on a device for others beside them.
bool fill_a_device(const UnitLoad& load, const Backend& backend, std::uint64_t units);

}  // namespace kfleet
