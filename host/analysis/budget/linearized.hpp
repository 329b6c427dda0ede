#pragma once

// The truth model and the filter to first order, event by event along the path without noise.

#include <Eigen/Core>

#include "host/analysis/observability/nominal.hpp"

namespace kfleet {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// The linearization of a predict, or of one reading of a measurement.
struct LinearEvent {
  /// The filter's own F or H, which give its covariance and its gains. A residual's `value` is what
  /// the filter finds there, although nothing is wrong but its model.
  Linearization filter;
  /// What a residual also moves with, unknown to the filter: the estimate, and then the inputs.
  RowMatrix unnoticed;
  /// For a truth that each run steps: its next state or its reading, by its state and then its
  /// inputs.
  RowMatrix truth_model;
  Numbers ideal;      ///< The reading of a sensor without any error
  int landmark = -1;  ///< Its number, if the filter maps it
  double noise_factor = 1;
};

class Linearized {
 public:
  /// `distortions` has each source's matrix from an ideal reading to the timeline's.
  Linearized(const Plan& plan, const Numbers& parameters,
             const std::vector<Eigen::MatrixXd>& distortions);

  /// The degrees of freedom of the truth, with its hidden states; 0 unless each run steps its own.
  int truth_dof() const { return truth_dof_; }

  const LinearEvent& predict(const Event& event);
  /// Null for clutter, and for a landmark that is never detected.
  const LinearEvent* reading(const Event& event, int number);
  /// Goes back to the truth, and returns how far from it the filter's own steps have led. After a
  /// predict that is known only of a truth that is stepped, and otherwise it is empty.
  Numbers rejoin(const Event& event);

 private:
  void take_ideal(int source, const double* stored);
  void find_unnoticed(const Event& event, const double* landmark);
  template <class Change>
  void differentiate_truth(int rows, const Change& change);

  const Plan& plan_;
  const ModelFunctions& functions_;
  NominalTrajectory nominal_;
  int truth_dof_;
  std::vector<Eigen::MatrixXd> undistortions_;
  Numbers model_parameters_;
  Numbers true_model_parameters_;
  Numbers state_;
  Numbers truth_;
  Numbers inputs_;
  std::vector<int> readings_;               ///< So far, of each source
  std::vector<std::vector<bool>> depends_;  ///< For each source, on which columns of `unnoticed`
  LinearEvent now_;
};

}  // namespace kfleet
