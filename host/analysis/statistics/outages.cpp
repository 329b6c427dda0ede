#include "host/analysis/statistics/outages.hpp"

#include <algorithm>

#include "host/engine/scenario/fix_track.hpp"

namespace kfleet {
namespace {

double squared_miss(const Plan& plan, const Numbers& estimate, const Numbers& fix,
                    const double* parameters) {
  const Layout& layout = plan.layout();
  const Numbers model_parameters(parameters + layout.model_parameters(0),
                                 parameters + layout.true_model_parameters(0));
  const auto source =
      static_cast<int>(source_of_fixes(plan.description) - plan.description.sources.data());
  const Numbers off =
      plan.functions().residual(source, estimate, fix, {model_parameters, nullptr, estimate});
  return off[0] * off[0] + off[1] * off[1];
}

/// The estimate at a time up to this epoch's, carried back from it.
Numbers estimate_at(const Plan& plan, const Numbers& trace, std::size_t epoch, Nanoseconds time) {
  const auto estimate_of = [&](std::size_t at) {
    const double* const row = &trace[at * plan.layout().trace_columns()];
    return Numbers(row, row + plan.layout().size);
  };
  const std::vector<Epoch>& epochs = plan.timeline.epochs;
  const StateBlock* const velocity = plan.description.block(Role::velocity);
  const Numbers later = estimate_of(epoch);
  const double back = to_seconds(epochs[epoch].time - time);
  Numbers step(plan.layout().dof);
  if (epoch > 0) {
    step = plan.functions().minus(estimate_of(epoch - 1), later);
    for (double& each : step)
      each *= back / to_seconds(epochs[epoch].time - epochs[epoch - 1].time);
  }
  // The epoch before may be older than the last fix that was used, and its position then far off.
  for (int axis = 0; axis < 3 && velocity != nullptr; ++axis)
    step[plan.description.block(Role::position)->first_state + axis] =
        -back * (later[velocity->first_stored + axis] + step[velocity->first_state + axis] / 2);
  return plan.functions().plus(later, step);
}

}  // namespace

std::vector<OutageDrift> drifts_of(const Plan& plan, const Steps& steps, const Numbers& trace) {
  std::vector<OutageDrift> all;
  if (steps.runs() == 0 || (plan.replays && trace.empty())) return all;
  const std::vector<Epoch>& epochs = plan.timeline.epochs;
  for (const Outage& outage : plan.timeline.outages) {
    const int x = plan.description.block(Role::position)->first_state;
    OutageDrift& drift = all.emplace_back(OutageDrift{outage.from, outage.to});
    for (std::size_t i = 0; i < outage.times.size(); ++i) {
      const std::size_t epoch =
          std::ranges::lower_bound(epochs, outage.times[i], {}, &Epoch::time) - epochs.begin();
      const Nanoseconds time = plan.replays ? outage.times[i] : epochs[epoch].time;
      drift.times.push_back(to_seconds(time + plan.scenario.skipped) - outage.from);
      drift.sigmas.push_back(std::hypot(*steps.sigma(x, epoch), *steps.sigma(x + 1, epoch)));
      drift.errors.push_back(
          plan.replays ? std::sqrt(squared_miss(plan, estimate_at(plan, trace, epoch, time),
                                                outage.readings[i], plan.filter.parameters.data()))
                       : std::hypot(*steps.rms_error(x, epoch), *steps.rms_error(x + 1, epoch)));
    }
  }
  return all;
}

double squared_drift(const Plan& plan, const Outage& outage, const Numbers& estimate,
                     const double* parameters) {
  if (plan.replays) return squared_miss(plan, estimate, outage.readings.back(), parameters);
  const int x = plan.description.block(Role::position)->first_stored;
  const Event& epoch = plan.timeline.events[plan.timeline.epochs[outage.epoch].event];
  return (Eigen::Vector2d(&estimate[x]) - Eigen::Vector2d(&plan.timeline.values[epoch.values + x]))
      .squaredNorm();
}

}  // namespace kfleet
