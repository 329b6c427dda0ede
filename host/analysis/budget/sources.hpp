#pragma once

// What a filter's error comes from.

#include <Eigen/Core>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

struct ErrorSource {
  std::string name;  ///< Such as sensors.gyro.noise
  AnyKey key;        ///< That sets its size; empty if none does
};

/// The errors of one sensor. Each is a number among the sources, or −1 if it has none of that kind.
struct SensorErrors {
  const Sensor* sensor;
  int noise = -1;
  int bias = -1;
  int walk = -1;
  int scale = -1;
  int misalignment = -1;
  Eigen::MatrixXd correction;  ///< What the filter multiplies a reading with
  Eigen::MatrixXd distortion;  ///< What then remains, as a matrix on the ideal reading
};

struct ErrorSources {
  ErrorSources(const Study& study, const Plan& plan, const Numbers& parameters);

  std::vector<ErrorSource> all;
  std::vector<std::vector<SensorErrors>>
      sensors;               ///< For each source of readings; none if it is off
  std::vector<int> initial;  ///< For each block, as SensorErrors has them
  std::vector<int> process;  ///< The same, and then for the hidden blocks
  int model;  ///< All in which the filter's equations, parameters or timestamps differ from the
              ///< truth model's
  /// For each source of readings, from the ideal reading to the timeline's
  std::vector<Eigen::MatrixXd> distortions;

 private:
  int add(bool exists, const AnyKey& name, const AnyKey& key);
  void add_sensor(const Study& study, const Plan& plan, const Numbers& parameters,
                  const Sensor& sensor);
};

}  // namespace kfleet
