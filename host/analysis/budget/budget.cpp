#include "host/analysis/budget/budget.hpp"

#include "host/analysis/budget/true_errors.hpp"

namespace kfleet {
namespace {

void require_a_budget(const Study& study, const Plan& plan) {
  if (!plan.mode_names.empty())
    study.reject(keys::hypotheses.transition,
                 "an IMM has no budget, since its gains depend on its readings");
  if (plan.description.truth_wanders)
    refuse("{}: a budget follows one true path; expected path.jerk_density = 0", study.name());
}

/// The steps of a filter never quite follow a path, which is no source worth naming.
void drop_a_faultless_model(Budget& budget) {
  constexpr double negligible = 1e-3;
  const Eigen::Index model = std::ssize(budget.sources) - 1;
  for (const BudgetInstant* instant : {&budget.mean, &budget.over_time.back()}) {
    if ((instant->parts.row(model).array().abs() >
         negligible * instant->parts.colwise().sum().array())
            .any())
      return;
  }
  if (model == 0) return;
  budget.sources.pop_back();
  const auto drop = [&](BudgetInstant& instant) {
    instant.parts.conservativeResize(model, Eigen::NoChange);
  };
  drop(budget.mean);
  std::ranges::for_each(budget.over_time, drop);
  std::ranges::for_each(budget.worst, drop);
}

}  // namespace

Budget budget_of(const Study& study, const Plan& plan, const FilterSetup& setup) {
  constexpr std::size_t most_instants = 300;
  require_a_budget(study, plan);
  const ErrorSources sources(study, plan, setup.parameters);
  TrueErrors errors(plan, setup, sources);
  Budget budget{sources.all};
  for (const StateGroup& group : plan.description.groups()) {
    if (std::ranges::any_of(std::span(setup.states).subspan(group.first_state, group.dof),
                            &StateInfo::scored))
      budget.blocks.push_back(group);
  }
  BudgetInstant now{0, Eigen::MatrixXd::Zero(std::ssize(sources.all), plan.layout().dof),
                    Eigen::VectorXd::Zero(plan.layout().dof)};
  budget.mean = now;
  budget.worst.assign(budget.blocks.size(), now);
  Numbers worst(budget.blocks.size());

  const std::vector<Epoch>& epochs = plan.timeline.epochs;
  const std::size_t stride = (epochs.size() + most_instants - 1) / most_instants;
  for (std::size_t epoch = 0; epoch < epochs.size(); ++epoch) {
    errors.advance(epoch);
    errors.split(now.parts, now.assumed);
    now.time = to_seconds(epochs[epoch].time);
    budget.mean.parts += now.parts / static_cast<double>(epochs.size());
    budget.mean.assumed += now.assumed / static_cast<double>(epochs.size());
    for (std::size_t b = 0; b < budget.blocks.size(); ++b) {
      const double square =
          now.parts.middleCols(budget.blocks[b].first_state, budget.blocks[b].dof).sum();
      if (!(square > worst[b])) continue;
      worst[b] = square;
      budget.worst[b] = now;
    }
    if ((epochs.size() - 1 - epoch) % stride == 0) budget.over_time.push_back(now);
  }
  drop_a_faultless_model(budget);
  return budget;
}

}  // namespace kfleet
