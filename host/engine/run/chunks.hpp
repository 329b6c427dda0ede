#pragma once

#include "kernels/run/launch.hpp"

namespace kfleet {

/// As a CPU kernel needs them: with OpenMP's threads for its chunks.
Resources with_threads(Resources resources);

}  // namespace kfleet
