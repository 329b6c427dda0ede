#include "host/studies/causes/arithmetic.hpp"

#include "host/engine/dense/corrections.hpp"
#include "host/engine/reference/filter.hpp"

namespace kfleet {

Causes cause_of_a_failure(const Plan& plan, std::uint32_t run) {
  constexpr std::size_t most_replayed_events = 200'000;
  if (plan.model->source.code.empty() || plan.description.maps() || plan.scenario.logs > 1 ||
      plan.ran_elsewhere())
    return {};
  const DenseSetup setup{plan.description, plan.functions(), plan.filter.parameters.data(),
                         plan.timeline.values.data(), RunNormals(plan.seed, run)};
  DenseSensors sensors(setup);
  ReferenceFilter filter(setup, sensors);
  Numbers model_parameters = setup.model_parameters();
  Numbers inputs(plan.description.sources[0].size);
  for (std::size_t e = 0; e < std::min(most_replayed_events, plan.timeline.events.size()); ++e) {
    const Event& event = plan.timeline.events[e];
    if (event.kind == Event::epoch) continue;
    const bool steps = event.kind == Event::predict;
    if (steps) inputs = corrected(setup, 0, sensors.read(event, 0));
    if (!steps) sensors.catch_up(event);
    plan.description.set_time(model_parameters, setup.values + event.values);
    for (int number = 0; number < std::max<int>(1, event.readings); ++number) {
      const double* const landmark = steps ? nullptr : sensors.landmark(event, number);
      const auto why_at = [&](const Numbers& state, const Numbers& parameters) {
        return plan.functions().why_not_finite(
            event.kind, state, steps ? setup.values[event.values + EventValues::dt] : 0,
            {parameters, landmark, state, inputs.data()});
      };
      std::string why = why_at(filter.state(), model_parameters);
      const char* whose = "estimate";
      if (why.empty() && plan.description.steps_truth && !plan.description.has_own_truth_model) {
        why = why_at(sensors.truth(Layout::initial_truth), setup.true_model_parameters(event));
        whose = "truth";
      }
      if (!why.empty())
        return {{},
                {fmt::format("Run {} fails {:.4g} s in, where at its {} {}.", run,
                             to_seconds(plan.timeline.event_times[e]), whose, why)}};
      if (steps) break;
      const auto innovation = filter.own_innovation(
          event, corrected(setup, event.kind, sensors.read(event, number)), landmark);
      if (innovation.nis <= setup.source(event, SourceField::gate))
        filter.update(innovation, event.kind);
    }
    if (!steps) filter.end_event();
    if (steps) filter.predict(event, inputs);
    if (steps) sensors.walk_biases(event);
  }
  return {};
}

Causes blame_on_f32(const Study& study, const Plan& plan, Verdict verdict, const Trials& trials) {
  constexpr double few_runs = 256;
  if (plan.precision != Precision::f32) return {};
  const auto runs = static_cast<std::uint32_t>(
      std::clamp(std::min(trials.affordable_runs() / 8, few_runs), 1.0, 1.0 * plan.runs));
  const auto cost_in = [&](Precision precision) {
    return checks_cost(trials.run(plan, runs, precision, trials.execution().resources()), verdict);
  };
  const double mends = 1 - cost_in(Precision::f64) / cost_in(Precision::f32);
  if (!(mends >= Cause::nearly_all)) return {};
  const bool has_close_points = plan.layout().filter_type.is(FilterKind::unscented) &&
                                study.peek(keys::unscented.alpha) < 0.5;
  return {
      {{keys::study.precision, R"("f64")", mends}},
      {fmt::format("The likeliest cause: the rounding of f32{}. Try {}--precision f64, which "
                   "mends {:.0f} % of the inconsistency.",
                   has_close_points ? ", in which sigma points so close cannot be told apart" : "",
                   has_close_points ? "filter.unscented.alpha = 1, or " : "", 100 * mends)}};
}

}  // namespace kfleet
