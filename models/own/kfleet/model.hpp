#pragma once

// All that a model of your own needs. docs/own-model.md describes it.

#include "kernels/math/functions.hpp"
#include "kernels/model/shape.hpp"

namespace kfleet {

/// Of a block of states, a sensor or a parameter.
struct Label {
  const char* name;
  const char* unit;
};

}  // namespace kfleet
