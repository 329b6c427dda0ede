#pragma once

#include "host/engine/dense/sensors.hpp"

namespace kfleet {

/// A source's reading less what the filter knows of its errors.
Numbers corrected(const DenseSetup& setup, int source, const Numbers& reading);

/// A true state with the biases of the corrected readings.
Numbers corrected_truth(const DenseSetup& setup, Numbers truth);

}  // namespace kfleet
