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
      course_(plan, nullptr),
      world_dof_(plan.description.steps_truth
                     ? plan.description.motion_dof + plan.layout().hidden_dof
                     : 0),
      state_(course_.start()),
      inputs_(plan.description.sources[0].size),
      readings_(plan.layout().sources),
      depends_(plan.layout().sources,
               std::vector<bool>(plan.layout().dof + plan.description.sources[0].dof)) {
  const Layout& layout = plan.layout();
  for (const Eigen::MatrixXd& distortion : distortions)
    undistortions_.emplace_back(distortion.inverse());
  vehicle_.assign(parameters.data() + layout.vehicle(0),
                  parameters.data() + layout.true_vehicle(0));
  if (world_dof_ == 0) return;
  true_vehicle_.assign(parameters.data() + layout.true_vehicle(0),
                       parameters.data() + layout.plain_parameters());
  truth_ = state_;
  const double* const hidden = parameters.data() + layout.hidden_start(0);
  truth_.insert(truth_.begin() + plan.description.motion_size, hidden, hidden + layout.hidden_size);
}

void Linearized::take_ideal(int source, const double* stored) {
  const Eigen::MatrixXd& undistortion = undistortions_[source];
  now_.ideal.resize(undistortion.rows());
  Eigen::Map<Eigen::VectorXd>(now_.ideal.data(), undistortion.rows()) =
      undistortion.lazyProduct(Eigen::Map<const Eigen::VectorXd>(stored, undistortion.rows()));
}

/// change(truth, inputs) is how far the result then lies from that without noise.
template <class Change>
void Linearized::differentiate_world(int rows, const Change& change) {
  const ModelFunctions& world = functions_.world();
  const int inputs = plan_.description.sources[0].dof;
  const int dof = plan_.layout().dof + plan_.layout().hidden_dof;
  now_.world.setZero(rows, world_dof_ + inputs);
  for (int column = 0; column < world_dof_ + inputs; ++column) {
    for (const double by : {budget_nudge, -budget_nudge}) {
      Numbers driving = inputs_;
      if (column >= world_dof_) driving[column - world_dof_] += by;
      const Numbers apart =
          change(column < world_dof_ ? nudged(world, truth_, dof, column, by) : truth_, driving);
      now_.world.col(column) += as_vector(apart).head(rows) / (2 * by);
    }
  }
}

const LinearEvent& Linearized::predict(const Event& event) {
  const double* const values = &plan_.timeline.values[event.values];
  const double dt = values[EventValues::dt];
  take_ideal(0, values + EventValues::inputs);
  inputs_ = now_.ideal;
  plan_.description.set_time(vehicle_, values);
  functions_.linearize_step(state_, inputs_.data(), dt, vehicle_, now_.filter);
  std::ranges::copy(now_.filter.value, state_.begin());
  if (world_dof_ == 0) return now_;

  plan_.description.set_time(true_vehicle_, values);
  const auto step = [&](const Numbers& from, const Numbers& driving) {
    Numbers to = functions_.world().step(from, driving, dt, true_vehicle_);
    to.resize(from.size());
    return to;
  };
  const Numbers next = step(truth_, inputs_);
  differentiate_world(world_dof_, [&](const Numbers& from, const Numbers& driving) {
    return functions_.world().minus(step(from, driving), next);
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
    const Numbers off = functions_.mismatch(event.kind, state_, now_.ideal,
                                            {vehicle_, landmark, estimate, inputs.data()});
    for (int row = 0; row < std::ssize(off); ++row) {
      const double change = off[row] - now_.filter.value[row];
      if (std::abs(change) < 1e-11) continue;
      now_.unnoticed(row, column) = change / budget_nudge;
      depends[column] = true;
    }
  }
}

const LinearEvent* Linearized::reading(const Event& event, int number) {
  const auto sighted = course_.reading(event, number);
  if (!sighted) return nullptr;
  const Source& source = plan_.description.sources[event.kind];
  const double* const values = &plan_.timeline.values[event.values];
  plan_.description.set_time(vehicle_, values);
  take_ideal(event.kind, sighted->reading);
  now_.landmark = sighted->mapped;
  now_.noise_factor = plan_.description.maps() && source.sights_landmarks
                          ? sighted->reading[MapEntry::noise_factor - EventValues::landmark_size]
                          : 1;
  if (world_dof_ > 0) {
    plan_.description.set_time(true_vehicle_, values);
    const auto around = [&](const Numbers& truth, const Numbers& driving) {
      return Surroundings{true_vehicle_, sighted->landmark, truth, driving.data()};
    };
    const Numbers read = functions_.world().predict(event.kind, truth_, around(truth_, inputs_));
    differentiate_world(source.dof, [&](const Numbers& truth, const Numbers& driving) {
      return functions_.world().mismatch(event.kind, truth, read, around(truth, driving));
    });
    if ((event.flags & Event::late) == 0) now_.ideal = read;
  }
  functions_.linearize_mismatch(event.kind, state_, now_.ideal.data(),
                                {vehicle_, sighted->landmark, state_, inputs_.data()}, now_.filter);
  find_unnoticed(event, sighted->landmark);
  return &now_;
}

Numbers Linearized::rejoin(const Event& event) {
  if ((event.kind == Event::score) == (world_dof_ > 0)) return {};
  const Numbers reached = state_;
  std::copy_n(world_dof_ > 0 ? truth_.data() : &plan_.timeline.values[event.values],
              plan_.description.motion_size, state_.begin());
  return functions_.minus(reached, state_);
}

}  // namespace kfleet
