#pragma once

#include <Eigen/Core>

#include "host/reference/sensors.hpp"

namespace kfleet {

/// The textbook extended Kalman filter: dense matrices, differences for Jacobians and the Joseph
/// form. It shares no algebra with the kernels.
class ReferenceFilter {
 public:
  struct Innovation {
    Eigen::VectorXd value;
    Eigen::MatrixXd h;
    Eigen::MatrixXd noise;
    Eigen::MatrixXd inverse_covariance;
    double nis;
    bool indefinite;
  };

  ReferenceFilter(const ReferenceSetup& setup, const ReferenceSensors& sensors);

  Numbers estimate() const;
  const Eigen::MatrixXd& covariance() const { return covariance_; }

  void predict(const Event& event, const Numbers& inputs);

  /// The readings of an event are linearized about one state; end_event() then corrects it.
  Innovation innovation(const Event& event, const Numbers& reading, const double* landmark) const;
  void update(const Innovation& innovation);
  void end_event();

 private:
  Eigen::MatrixXd reading_covariance(const Event& event) const;

  const ReferenceSetup& setup_;
  Numbers vehicle_;
  Numbers state_;
  Numbers inputs_;
  Eigen::VectorXd correction_;
  Eigen::MatrixXd covariance_;
};

}  // namespace kfleet
