#pragma once

#include <Eigen/Core>
#include <optional>

#include "host/engine/dense/innovation.hpp"
#include "host/engine/dense/sensors.hpp"
#include "host/engine/reference/smoother.hpp"

namespace kfleet {

/// The textbook Kalman filter: dense matrices, differences for Jacobians and the Joseph form. It
/// shares no algebra with the kernels. A factored covariance is the same filter, and has no twin.
class ReferenceFilter {
 public:
  ReferenceFilter(const DenseSetup& setup, const DenseSensors& sensors);

  void take_over(const ReferenceFilter& other) {
    state_ = other.state_;
    inputs_ = other.inputs_;
    correction_ = other.correction_;
    covariance_ = other.covariance_;
  }

  Numbers estimate() const;
  const Eigen::MatrixXd& covariance() const { return covariance_; }

  /// The next state, F and Q.
  struct Step {
    Numbers state;
    Eigen::MatrixXd f;
    Eigen::MatrixXd q;
  };
  /// With `of_inputs` false, Q leaves out their noise.
  Step step_from(const Numbers& state, const Event& event, const Numbers& inputs,
                 bool of_inputs = true) const;
  /// Without any Jacobian.
  Numbers next_state(const Numbers& state, const Event& event, const Numbers& inputs) const;
  Numbers residual_at(const Numbers& state, const Event& event, const Numbers& reading,
                      const double* landmark) const;
  /// a − b for two residuals of this event's source.
  Eigen::VectorXd apart(const Event& event, const Eigen::VectorXd& a,
                        const Eigen::VectorXd& b) const;

  void predict(const Event& event, const Numbers& inputs);

  /// The readings of an event are linearized about one state; end_event() then corrects it.
  DenseInnovation innovation(const Event& event, const Numbers& reading,
                             const double* landmark) const;
  /// The same by the filter's own kind, after which update() corrects the state at once.
  DenseInnovation own_innovation(const Event& event, const Numbers& reading,
                                 const double* landmark) const;
  void update(const DenseInnovation& innovation, int source);
  /// `landmarks` are the first states of those in a map. Returns how far each state has moved.
  Eigen::VectorXd end_event(const std::vector<int>& landmarks = {});

  /// For a mixture or particles, whose moments it then stands for.
  void become(const Numbers& state, const Eigen::MatrixXd& covariance);
  void keep_inputs(const Numbers& inputs) { inputs_ = inputs; }
  const DenseSetup& setup() const { return setup_; }
  ReferenceSmoother& smoother() { return smoother_; }

  // For a map, whose states follow the vehicle's:
  const Numbers& state() const { return state_; }
  const Numbers& model_parameters() const { return model_parameters_; }
  const Eigen::VectorXd& correction() const { return correction_; }
  std::vector<int> vehicle_states() const;
  Eigen::MatrixXd reading_covariance(const Event& event) const;
  DenseInnovation weigh(const Eigen::VectorXd& residual, const Eigen::MatrixXd& h,
                        const std::vector<int>& states, const Eigen::MatrixXd& noise) const;
  /// P ← F P Fᵀ, where `f` is the vehicle's part of F.
  void transform(const Eigen::MatrixXd& f);
  /// Adds states that are `by_vehicle` times the vehicle's plus noise, and returns their numbers.
  std::vector<int> add_states(const Eigen::MatrixXd& by_vehicle, const Eigen::MatrixXd& noise);
  void remove_states(int first, int count);

 private:
  Eigen::MatrixXd own_noise(const Numbers& state, const Numbers& next, const Numbers& inputs,
                            double dt) const;
  Numbers model_parameters_at(const Event& event) const;
  DenseInnovation innovation_at(const Numbers& state, const Event& event, const Numbers& reading,
                                const double* landmark) const;
  Step unscented_step(const Event& event, const Numbers& inputs) const;
  DenseInnovation unscented_innovation(const Event& event, const Numbers& reading,
                                       const double* landmark) const;
  DenseInnovation iterated_innovation(const Event& event, const Numbers& reading,
                                      const double* landmark) const;
  /// To a covariance of F P Fᵀ + Q.
  void move_on(const Eigen::MatrixXd& f, const Eigen::MatrixXd& q);

  const DenseSetup& setup_;
  Numbers scales_;
  Numbers model_parameters_;
  Numbers state_;
  Numbers inputs_;
  Eigen::VectorXd correction_;
  Eigen::MatrixXd covariance_;
  ReferenceSmoother smoother_;
};

}  // namespace kfleet
