#pragma once

#include <memory>

#include "host/input/equations/system.hpp"

namespace kfleet::equations {

/// The host's functions of a system. They run its programs as they are, so that only a kernel needs
/// a compiler, and the reference shares no generated code with it.
void add_functions(const std::shared_ptr<const System>& system, ModelInfo& model);

}  // namespace kfleet::equations
