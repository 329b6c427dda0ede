#include "host/analysis/step/choose_step.hpp"

#include <algorithm>

#include "host/analysis/step/candidates.hpp"
#include "host/analysis/step/step_error.hpp"

namespace kfleet {

bool may_thin(const Plan& plan) {
  constexpr int least_states = 8;  // With fewer, the covariance is a small part of a step.
  const Description& description = plan.description;
  const FilterType& filter_type = plan.layout().filter_type;
  const ModelSource& source = plan.model->source;
  const bool has_a_kernel =
      source.is_built_in && !source.is_larger ? !source.sparsities.empty() : !source.header.empty();
  return has_a_kernel && !plan.replays && !description.maps() && !description.offers_feedforward &&
         !description.applies_jacobian && !description.takes_whole_steps &&
         !description.holds_inputs() && filter_type.traits().has_jacobians &&
         !filter_type.is_factored && filter_type.modes == 0 && !plan.smooths &&
         plan.timeline.steps > 0 && plan.layout().dof >= least_states &&
         plan.layout().dof + description.sources[0].dof <= Sparsity::most_slots;
}

void choose_step(Plan& plan, std::span<const Plan> corners) {
  if (!may_thin(plan)) return;
  const StepStructure structure(plan);
  const std::vector<Sparsity>& built = plan.model->source.sparsities;
  for (const Sparsity& candidate : built.empty() ? structure.candidates() : built) {
    double error = step_error(plan, candidate);
    for (const Plan& corner : corners) {
      if (error <= step_tolerance && corner.model == plan.model && may_thin(corner))
        error = std::max(error, step_error(corner, candidate));
    }
    if (error > step_tolerance) continue;
    plan.description.sparsity = candidate;
    plan.step = {candidate.levels() > 1 ? 2 : 1, structure.entries(candidate),
                 structure.entries({}), error};
    return;
  }
}

void take_step_of(const Plan& chosen, Plan& variation) {
  if (variation.model != chosen.model || !may_thin(variation)) return;
  variation.description.sparsity = chosen.description.sparsity;
  variation.step = chosen.step;
}

}  // namespace kfleet
