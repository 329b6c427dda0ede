#pragma once

#include <Eigen/Core>

#include "host/engine/reference/sensors.hpp"

namespace kfleet {

/// The textbook extended Kalman filter: dense matrices, differences for Jacobians and the Joseph
/// form. It shares no algebra with the kernels.
class ReferenceFilter {
 public:
  struct Innovation {
    Eigen::VectorXd value;
    Eigen::MatrixXd h;
    std::vector<int> states;    ///< Those of its columns
    Eigen::MatrixXd explained;  ///< H P Hᵀ
    Eigen::MatrixXd noise;
    Eigen::MatrixXd inverse_covariance;
    double nis;
    bool indefinite;

    /// Each row given those before it, in units of its σ.
    Eigen::VectorXd whitened() const;
    /// −2 log of the density of an innovation with this covariance, at this NIS.
    double cost(double at_nis) const;
  };

  ReferenceFilter(const ReferenceSetup& setup, const ReferenceSensors& sensors);

  void take_over(const ReferenceFilter& other) {
    state_ = other.state_;
    inputs_ = other.inputs_;
    correction_ = other.correction_;
    covariance_ = other.covariance_;
  }

  Numbers estimate() const;
  const Eigen::MatrixXd& covariance() const { return covariance_; }

  void predict(const Event& event, const Numbers& inputs);

  /// The readings of an event are linearized about one state; end_event() then corrects it.
  Innovation innovation(const Event& event, const Numbers& reading, const double* landmark) const;
  void update(const Innovation& innovation);
  void end_event();

  // For a map, whose states follow the vehicle's:
  const Numbers& state() const { return state_; }
  const Numbers& vehicle() const { return vehicle_; }
  const Eigen::VectorXd& correction() const { return correction_; }
  std::vector<int> vehicle_states() const;
  Eigen::MatrixXd reading_covariance(const Event& event) const;
  Innovation weigh(const Eigen::VectorXd& mismatch, const Eigen::MatrixXd& h,
                   const std::vector<int>& states, const Eigen::MatrixXd& noise) const;
  /// P ← F P Fᵀ, where `f` is the vehicle's part of F.
  void transform(const Eigen::MatrixXd& f);
  /// Adds states that are `by_vehicle` times the vehicle's plus noise, and returns their numbers.
  std::vector<int> add_states(const Eigen::MatrixXd& by_vehicle, const Eigen::MatrixXd& noise);
  void remove_states(int first, int count);

 private:
  Eigen::MatrixXd own_noise(const Numbers& next, const Numbers& inputs, double dt) const;

  const ReferenceSetup& setup_;
  Numbers vehicle_;
  Numbers state_;
  Numbers inputs_;
  Eigen::VectorXd correction_;
  Eigen::MatrixXd covariance_;
};

}  // namespace kfleet
