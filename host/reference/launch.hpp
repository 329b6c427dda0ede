#pragma once

#include "kernels/run/launch.hpp"
#include "models/description.hpp"
#include "models/functions.hpp"

namespace kfleet {

/// Does what a model's kernels do, one instance at a time, with the reference filter.
void launch_reference(const Description& description, const ModelFunctions& functions,
                      const Launch<double>& launch, const Resources& resources);

}  // namespace kfleet
