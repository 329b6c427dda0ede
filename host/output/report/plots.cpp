#include "host/output/report/plots.hpp"

#include "host/analysis/diagnosis/response.hpp"
#include "host/output/report/thinned_table.hpp"

namespace kfleet {
namespace {

void add_run(const Plan& plan, const Numbers& record, const Numbers& trace, std::size_t epoch,
             Json& run) {
  const Layout& layout = plan.layout();
  const Epoch& now = plan.timeline.epochs[epoch];
  const Event& event = plan.timeline.events[now.event];
  const bool recorded = !record.empty();
  const double* const row =
      recorded ? &record[event.record] : &trace[epoch * layout.trace_columns()];
  const auto covariance = [&](int i, int j) {
    if (recorded) return row[layout.recorded_covariance() + triangle_index(i, j)];
    return i == j ? row[layout.size + i] : 0;
  };
  const Numbers estimate(row, row + layout.size);
  const Numbers coordinates = coordinates_of(plan, estimate);
  const double* const truth = &plan.timeline.values[event.values];
  const Numbers errors = recorded ? Numbers(row + layout.size, row + layout.size + layout.dof)
                                  : plan.functions().minus(estimate, {truth, truth + layout.size});
  run["time"].push_back(to_seconds(now.time));
  for (int i = 0; i < layout.dof; ++i) {
    const StateInfo& state = plan.filter.states[i];
    if (!state.estimated) continue;
    // Only a record knows a run's own true biases, and a truth of its own.
    const bool is_shared =
        state.role && !plan.description.steps_truth && !plan.description.truth_wanders;
    run[state.name].push_back(rounded(coordinates[i], 10));
    run[state.name + "_error"].push_back(
        state.scored && now.has_truth && (recorded || is_shared) ? rounded(errors[i], 5) : NAN);
    run[state.name + "_sigma"].push_back(rounded(std::sqrt(covariance(i, i)), 5));
  }
  if (const StateBlock* const block = plan.description.block(Role::position);
      block != nullptr && block->dof > 1)
    run["plane_covariance"].push_back(
        rounded(covariance(block->first_state, block->first_state + 1), 5));
}

/// The one at which an error is the most σ, so that thinning loses no peak.
std::size_t worst_epoch(const Plan& plan, const Numbers& record, std::size_t first,
                        std::size_t end) {
  const Layout& layout = plan.layout();
  std::size_t worst = first;
  double most = 0;
  for (std::size_t epoch = first; epoch < end && !record.empty(); ++epoch) {
    const double* const row =
        &record[plan.timeline.events[plan.timeline.epochs[epoch].event].record];
    for (int i = 0; i < layout.dof; ++i) {
      const double error = row[layout.size + i];
      const double squared =
          error * error / row[layout.recorded_covariance() + triangle_index(i, i)];
      if (!(squared > most)) continue;
      most = squared;
      worst = epoch;
    }
  }
  return worst;
}

}  // namespace

Json plots_of(const Plan& plan, const Numbers& record, const Numbers& trace) {
  constexpr std::size_t most_shown_epochs = 600;
  constexpr std::size_t most_shown_landmarks = 4000;
  Json run = Json::object();
  const std::size_t epochs = record.empty() && trace.empty() ? 0 : plan.timeline.epochs.size();
  const std::size_t stride = (epochs + most_shown_epochs - 1) / most_shown_epochs;
  for (std::size_t first = 0; first + 1 < epochs; first += stride)
    add_run(plan, record, trace,
            worst_epoch(plan, record, first, std::min(first + stride, epochs - 1)), run);
  if (epochs > 0) add_run(plan, record, trace, epochs - 1, run);
  Json plots = {{"run", run}, {"landmarks", Json::array()}, {"responses", Json::array()}};
  if (const StateBlock* const block = plan.description.block(Role::position);
      block != nullptr && block->dof > 1)
    plots["plane"] = Json::array({block->states[0], block->states[1]});
  const auto& landmarks = plan.scenario.landmarks;
  for (std::size_t i = 0; i < landmarks.size(); i += landmarks.size() / most_shown_landmarks + 1)
    plots["landmarks"].push_back(
        {rounded(landmarks[i].position[0], 10), rounded(landmarks[i].position[1], 10)});
  const Responses responses = record.empty() ? Responses() : responses_of(plan, record.data());
  for (const Response& row : responses.rows) {
    plots["responses"].push_back({{"name", row.name},
                                  {"unit", row.unit},
                                  {"frequency", responses.frequencies},
                                  {"from_sensor", row.from_sensor},
                                  {"from_inputs", row.from_inputs},
                                  {"drift", row.drift},
                                  {"sensor_noise", row.sensor_noise}});
  }
  return plots;
}

}  // namespace kfleet
