#pragma once

// The functions that equations may call.

#include "host/input/equations/tensor.hpp"

namespace kfleet::equations {

/// Throws Mistake, with the nearest name for an unknown one.
Tensor call_function(const std::string& name, std::span<const Tensor> arguments);

bool is_function(const std::string& name);

}  // namespace kfleet::equations
