#pragma once

#include <optional>
#include <vector>

namespace kfleet {

/// The least changes of one axis that are taken for movement, in its own unit.
struct MovementLimits {
  double sudden;  ///< From the usual reading of that minute
  double slow;    ///< From that of the whole log
};

/// The first row at which an axis that should be at rest has moved.
std::optional<std::size_t> first_movement(const std::vector<double>& samples, double rate,
                                          MovementLimits limits);

}  // namespace kfleet
