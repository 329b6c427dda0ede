#pragma once

// All that a model needs, whether it ships with kfleet or is yours. docs/own-model.md describes it.

#include "kernels/interface/earth.hpp"
#include "kernels/interface/keys.hpp"
#include "kernels/interface/label.hpp"
#include "kernels/interface/path.hpp"
#include "kernels/math/euler.hpp"
#include "kernels/math/functions.hpp"
#include "kernels/model/shape.hpp"
