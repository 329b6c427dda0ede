#pragma once

#include <memory>
#include <span>

#include "kernels/describe/description.hpp"
#include "kernels/describe/functions.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

/// The reference's own form of a paused instance.
class ReferenceInstance;
using ReferenceSnapshot = std::shared_ptr<const ReferenceInstance>;

/// Does what a model's kernels do, one instance at a time, with the reference filter.
void launch_reference(const Description& description, const ModelFunctions& functions,
                      const Launch<double>& launch, const Resources& resources,
                      std::span<ReferenceSnapshot> snapshots);

}  // namespace kfleet
