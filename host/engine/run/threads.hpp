#pragma once

#include <functional>

#include "kernels/run/launch.hpp"

namespace kfleet {

/// As a CPU kernel needs them: with OpenMP's threads for its chunks.
Resources with_threads(Resources resources);

/// Calls work(i) for each i below `count`. An exception of any thread is thrown again here.
void in_parallel(std::size_t count, int threads, const std::function<void(std::size_t)>& work);

}  // namespace kfleet
