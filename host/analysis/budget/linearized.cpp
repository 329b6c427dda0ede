#include "host/analysis/budget/linearized.hpp"

#include <Eigen/LU>

#include "host/engine/dense/differences.hpp"

namespace kfleet {
namespace {

constexpr double budget_nudge = 1e-5;

Numbers nudged(const ModelFunctions& functions, const Numbers& state, int dof, int axis,
               double by) {
  Numbers step(dof);
  step[axis] = by;
  return functions.plus(state, step);
}

}  // namespace

Linearized::Linearized(const Plan& plan, const Numbers& parameters,
                       const std::vector<Eigen::MatrixXd>& distortions)
    : plan_(plan),
      functions_(plan.functions()),
      nominal_(plan, nullptr),
      truth_dof_(plan.description.steps_truth ? plan.description.core_dof + plan.layout().hidden_dof
                                              : 0),
      state_(nominal_.start()),
      inputs_(plan.description.sources[0].size),
      readings_(plan.layout().sources),
      depends_(plan.layout().sources,
               std::vector<bool>(plan.layout().dof + plan.description.sources[0].dof)) {
  const Layout& layout = plan.layout();
  for (const Eigen::MatrixXd& distortion : distortions)
    undistortions_.emplace_back(distortion.inverse());
  model_parameters_.assign(parameters.data() + layout.model_parameters(0),
                           parameters.data() + layout.true_model_parameters(0));
  if (truth_dof_ == 0) return;
  true_model_parameters_.assign(parameters.data() + layout.true_model_parameters(0),
                                parameters.data() + layout.plain_parameters());
  truth_ = state_;
  const double* const hidden = parameters.data() + layout.hidden_start(0);
  truth_.insert(truth_.begin() + plan.description.core_size, hidden, hidden + layout.hidden_size);
}

void Linearized::take_ideal(int source, const double* stored) {
  const Eigen::MatrixXd& undistortion = undistortions_[source];
  now_.ideal.resize(undistortion.rows());
  Eigen::Map<Eigen::VectorXd>(now_.ideal.data(), undistortion.rows()) =
      undistortion.lazyProduct(Eigen::Map<const Eigen::VectorXd>(stored, undistortion.rows()));
}

/// change(truth, inputs) is how far the result then lies from that without noise.
template <class Change>
void Linearized::differentiate_truth(int rows, const Change& change) {
  const ModelFunctions& truth_model = functions_.truth_model();
  const int inputs = plan_.description.sources[0].dof;
  const int dof = plan_.layout().dof + plan_.layout().hidden_dof;
  now_.truth_model.setZero(rows, truth_dof_ + inputs);
  for (int column = 0; column < truth_dof_ + inputs; ++column) {
    for (const double by : {budget_nudge, -budget_nudge}) {
      Numbers driving = inputs_;
      if (column >= truth_dof_) driving[column - truth_dof_] += by;
      const Numbers apart = change(
          column < truth_dof_ ? nudged(truth_model, truth_, dof, column, by) : truth_, driving);
      now_.truth_model.col(column) += as_vector(apart).head(rows) / (2 * by);
    }
  }
}

const LinearEvent& Linearized::predict(const Event& event) {
  const double* const values = &plan_.timeline.values[event.values];
  const double dt = values[EventValues::dt];
  take_ideal(0, values + EventValues::inputs);
  inputs_ = now_.ideal;
  plan_.description.set_time(model_parameters_, values);
  functions_.linearize_step(state_, inputs_.data(), dt, model_parameters_, now_.filter);
  std::ranges::copy(now_.filter.value, state_.begin());
  if (truth_dof_ == 0) return now_;

  plan_.description.set_time(true_model_parameters_, values);
  const auto step = [&](const Numbers& from, const Numbers& driving) {
    Numbers to = functions_.truth_model().step(from, driving, dt, true_model_parameters_);
    to.resize(from.size());
    return to;
  };
  const Numbers next = step(truth_, inputs_);
  differentiate_truth(truth_dof_, [&](const Numbers& from, const Numbers& driving) {
    return functions_.truth_model().minus(step(from, driving), next);
  });
  truth_ = next;
  return now_;
}

/// Few models have any, so a column is taken only once a probe now and then has found it.
void Linearized::find_unnoticed(const Event& event, const double* landmark) {
  constexpr int probes_every = 37;
  const int dof = plan_.layout().dof;
  std::vector<bool>& depends = depends_[event.kind];
  const int seen = readings_[event.kind]++;
  const bool probes = seen < 3 || seen % probes_every == 0;
  now_.unnoticed.setZero(std::ssize(now_.filter.value), std::ssize(depends));
  for (int column = 0; column < std::ssize(depends); ++column) {
    if (!probes && !depends[column]) continue;
    Numbers error(plan_.description.sources[0].dof);
    if (column >= dof) error[column - dof] = budget_nudge;
    const Numbers estimate =
        column < dof ? nudged(functions_, state_, dof, column, budget_nudge) : state_;
    const Numbers inputs = functions_.reading_plus(0, inputs_, error);
    const Numbers off = functions_.residual(event.kind, state_, now_.ideal,
                                            {model_parameters_, landmark, estimate, inputs.data()});
    for (int row = 0; row < std::ssize(off); ++row) {
      const double change = off[row] - now_.filter.value[row];
      if (std::abs(change) < 1e-11) continue;
      now_.unnoticed(row, column) = change / budget_nudge;
      depends[column] = true;
    }
  }
}

const LinearEvent* Linearized::reading(const Event& event, int number) {
  const auto observed = nominal_.reading(event, number);
  if (!observed) return nullptr;
  const Source& source = plan_.description.sources[event.kind];
  const double* const values = &plan_.timeline.values[event.values];
  plan_.description.set_time(model_parameters_, values);
  take_ideal(event.kind, observed->reading);
  now_.landmark = observed->mapped;
  now_.noise_factor = plan_.description.maps() && source.sights_landmarks
                          ? observed->reading[MapEntry::noise_factor - EventValues::landmark_size]
                          : 1;
  if (truth_dof_ > 0) {
    plan_.description.set_time(true_model_parameters_, values);
    const auto around = [&](const Numbers& truth, const Numbers& driving) {
      return Surroundings{true_model_parameters_, observed->landmark, truth, driving.data()};
    };
    const Numbers read =
        functions_.truth_model().predict(event.kind, truth_, around(truth_, inputs_));
    differentiate_truth(source.dof, [&](const Numbers& truth, const Numbers& driving) {
      return functions_.truth_model().residual(event.kind, truth, read, around(truth, driving));
    });
    if ((event.flags & Event::late) == 0) now_.ideal = read;
  }
  functions_.linearize_residual(event.kind, state_, now_.ideal.data(),
                                {model_parameters_, observed->landmark, state_, inputs_.data()},
                                now_.filter);
  find_unnoticed(event, observed->landmark);
  return &now_;
}

Numbers Linearized::rejoin(const Event& event) {
  if ((event.kind == Event::epoch) == (truth_dof_ > 0)) return {};
  const Numbers reached = state_;
  std::copy_n(truth_dof_ > 0 ? truth_.data() : &plan_.timeline.values[event.values],
              plan_.description.core_size, state_.begin());
  return functions_.minus(reached, state_);
}

}  // namespace kfleet
