#pragma once

#include "host/engine/run/launcher.hpp"

namespace kfleet {

/// Rows of a source's innovation that belong to one sensor.
struct SensorRows {
  std::string name;
  int source;
  int first_row;
  int first_channel;
  int rows;
};

/// A source that mixes its sensors in its rows counts as one.
std::vector<SensorRows> all_sensor_rows(const Description& description);

/// The rows of the measurements in use.
std::vector<SensorRows> sensor_rows(const Description& description);

/// Whether this sensor is a constraint on a log, which reads zero. Its noise is then no error of
/// the readings but room for the vehicle, so its innovations may be small and smooth.
bool has_slack(const Plan& plan, int source, int first_channel);

/// The mean σ of a sensor whose readings all bring their own, so that the study's noise is idle.
std::optional<double> per_sample_noise_of(const Plan& plan, int source, const Sensor& sensor);

/// What a sensor's NIS should sum to over the sampled events: the sum of so many columns of a run
/// from the first on, times a factor.
std::pair<int, int> expected_nis_columns(const Layout& layout, const SensorRows& sensor);
double expected_nis_factor(const Description& description, const SensorRows& sensor,
                           const double* parameters);

/// A run's sum of the sensor's NIS over those events, and its expectation.
std::pair<double, double> nis_of(const Description& description, const SensorRows& sensor,
                                 const Batch& batch, std::uint32_t run, const double* parameters);

}  // namespace kfleet
