#pragma once

#include <algorithm>

#include "host/engine/dense/differences.hpp"
#include "host/engine/dense/sensors.hpp"
#include "host/engine/plan/covariance_walk.hpp"

namespace kfleet {

/// The truth model or the filter, as far as a step goes.
class WalkedSystem {
 public:
  WalkedSystem(const Plan& plan, const DenseSetup& setup, WalkRequest::Of of)
      : description(plan.description),
        is_truth(of == WalkRequest::Of::truth),
        functions(is_truth && description.has_own_truth_model ? plan.functions().truth_model()
                  : of == WalkRequest::Of::flow               ? plan.functions().flow()
                                                              : plan.functions()),
        moving(description.core_dof + (is_truth ? plan.layout().hidden_dof : 0)),
        dof(plan.layout().dof + moving - description.core_dof),
        channels(description.sources[0].dof),
        model_parameters(is_truth ? setup.true_model_parameters(plan.timeline.events[0])
                                  : setup.model_parameters()),
        densities(moving) {
    for (int i = 0; i < moving; ++i) {
      densities[i] = i >= description.core_dof
                         ? setup.parameters[plan.layout().hidden_noise(i - description.core_dof)]
                         : setup.state(i, is_truth ? StateField::true_process_noise
                                                   : StateField::process_noise);
    }
  }

  void step(Numbers& state, const Numbers& inputs, double dt) const {
    std::ranges::copy(functions.step(state, inputs, dt, model_parameters), state.begin());
  }

  /// Also gives [F G], for the rows that move.
  void step(Numbers& state, const Numbers& inputs, double dt, Eigen::MatrixXd& partials) {
    using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    partials.resize(moving, dof + channels);
    if (is_truth && description.has_own_truth_model) return difference(state, inputs, dt, partials);
    functions.linearize_step(state, inputs.data(), dt, model_parameters, linear_);
    partials.leftCols(dof) = Eigen::Map<const ByRows>(linear_.jacobian.data(), moving, dof);
    partials.rightCols(channels) =
        Eigen::Map<const ByRows>(linear_.by_noise.data(), moving, channels);
    std::ranges::copy(linear_.value, state.begin());
  }

  const Description& description;
  bool is_truth;
  const ModelFunctions& functions;
  int moving;
  int dof;
  int channels;
  Numbers model_parameters;
  Eigen::VectorXd densities;

 private:
  /// A truth model of its own has no derivatives.
  void difference(Numbers& state, const Numbers& inputs, double dt,
                  Eigen::MatrixXd& partials) const {
    constexpr double by = 1e-5;
    const Numbers before = state;
    step(state, inputs, dt);
    partials.setZero();
    for (int column = 0; column < dof + channels; ++column) {
      if (column >= moving && column < dof) continue;
      Numbers move(dof);
      Numbers other = inputs;
      (column < dof ? move[column] : other[column - dof]) += by;
      Numbers nudged = functions.plus(before, move);
      step(nudged, other, dt);
      partials.col(column) = as_vector(functions.minus(nudged, state)).head(moving) / by;
    }
  }

  Linearization linear_;
};

}  // namespace kfleet
