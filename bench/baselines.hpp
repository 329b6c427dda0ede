#pragma once

#include <cstdint>

namespace kfleet::bench {

/// The mean NEES past the burn-in of the default planar study, by a filter written by hand.
[[gnu::visibility("default")]] double planar_baseline(int runs, std::uint64_t seed);

}  // namespace kfleet::bench
