#pragma once

#include "models/model_info.hpp"

namespace kfleet {

/// The states, sensors and keys of a wheeled vehicle with a range-bearing sensor, without a name.
ModelInfo planar_vehicle();

}  // namespace kfleet
