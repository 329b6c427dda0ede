#pragma once

#include "host/engine/plan/plan.hpp"

namespace kfleet {

/// How the filter blends one row of a measurement with what its inputs predict of it.
struct Response {
  std::string name;
  std::string unit;
  Numbers from_sensor;  ///< |F|: from the reading to the filter's estimate of it
  Numbers from_inputs;  ///< |1 − F|
  Numbers drift;        ///< The density of the prediction's noise, were there no updates
  double sensor_noise;  ///< The reading's density
};

struct Responses {
  Numbers frequencies;  ///< In Hz
  std::vector<Response> rows;
};

/// The responses of the filter in continuous time, frozen at the end of a recorded run. There are
/// none for a map, or where a measurement mixes its sensors' noise.
Responses responses_of(const Plan& plan, const double* record);

}  // namespace kfleet
