#include "host/engine/run/check.hpp"

#include "host/engine/dense/differences.hpp"
#include "host/engine/dense/sensors.hpp"
#include "host/engine/plan/filter_type.hpp"
#include "host/engine/run/compare.hpp"
#include "host/engine/scenario/core_state.hpp"

namespace kfleet {
namespace {

void note(Agreement& check, const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  const double apart =
      ((a - b).array().abs() / (1 + b.array().abs())).maxCoeff<Eigen::PropagateNaN>();
  if (!(apart <= check.found) && !std::isnan(check.found)) check.found = apart;
}

/// With `scales`, a derivative counts by what a state of its own size does.
void note_jacobian(Agreement& check, const Linearization& dual, const Eigen::MatrixXd& differenced,
                   const Numbers& scales, bool has_states_in_its_rows) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Eigen::Index rows = std::ssize(dual.jacobian) / differenced.cols();
  const auto scaled = [&](Eigen::MatrixXd partials) {
    if (!scales.empty()) partials *= as_vector(scales).asDiagonal();
    if (!scales.empty() && has_states_in_its_rows)
      partials.array().colwise() /= as_vector(scales).head(rows).array();
    return partials;
  };
  note(check, scaled(Eigen::Map<const Rows>(dual.jacobian.data(), rows, differenced.cols())),
       scaled(differenced.topRows(rows)));
}

/// By how many of its final σ a state is rounded, at the most. `name` is that state's.
double rounding_in(const Plan& plan, const Batch& batch, Precision precision, std::string& name) {
  const double spacing = precision == Precision::f32 ? 0x1p-23 : 0x1p-52;
  const Numbers sizes = plan.functions().minus(batch.final_estimate(plan.layout(), 0),
                                               state_of(plan.description, {}));
  double most = 0;
  for (int i = 0; i < plan.layout().dof && !plan.moves_anchor; ++i) {
    const double variance = batch.at(plan.layout().final_variance(i), 0);
    const double own = variance > 0 ? spacing * std::abs(sizes[i]) / std::sqrt(variance) : 0;
    if (own > most && plan.filter.states[i].estimated) {
      most = own;
      name = plan.filter.states[i].name;
    }
  }
  return most;
}

}  // namespace

std::vector<Agreement> check_functions(const Plan& plan) {
  const ModelFunctions& functions = plan.functions();
  const Layout& layout = plan.layout();
  const Numbers& parameters = plan.filter.parameters;
  const DenseSetup setup{plan.description, functions, parameters.data(),
                         plan.timeline.values.data(), RunNormals(plan.seed, 0)};
  const DenseSensors sensors(setup);
  Numbers model_parameters = setup.model_parameters();

  Agreement derivatives{"derivatives against differences", 0, 1e-6};
  Agreement steps{"minus undoes plus", 0, 1e-9};
  const Numbers scales =
      unusual_scales(plan.description, parameters.data(), setup.values + layout.initial_estimate());
  Linearization dual;
  Numbers state = sensors.truth(Layout::initial_truth);
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::epoch) {
      // Away from the truth, where wrong terms that vanish with the error would hide.
      Numbers step(layout.dof);
      for (int i = 0; i < layout.dof; ++i) {
        step[i] = (scales.empty() ? 0.05 : scales[i]) *
                  setup.normal(Streams::initial_error, event.sample * layout.dof + i);
      }
      const Numbers truth = sensors.truth(event.values);
      state = functions.plus(truth, step);
      // A large state has only so many digits for its step.
      const Eigen::VectorXd sizes =
          1 +
          1e-5 * as_vector(functions.minus(truth, state_of(plan.description, {}))).array().abs();
      note(steps, as_vector(functions.minus(state, truth)).cwiseQuotient(sizes),
           as_vector(step).cwiseQuotient(sizes));
      continue;
    }
    plan.description.set_time(model_parameters, setup.values + event.values);
    const Numbers reading = sensors.read(event, 0);
    if (event.kind == Event::predict) {
      const double dt = setup.values[event.values + EventValues::dt];
      functions.linearize_step(state, reading.data(), dt, model_parameters, dual);
      note_jacobian(
          derivatives, dual,
          difference_step(plan.description, functions, state, reading, dt, model_parameters, scales)
              .by_state,
          scales, true);
    } else {
      const Surroundings around{model_parameters, sensors.landmark(event, 0), state};
      functions.linearize_residual(event.kind, state, reading.data(), around, dual);
      note_jacobian(derivatives, dual,
                    difference_residual(plan.description, functions, event.kind, state, reading,
                                        around, scales)
                        .by_state,
                    scales, false);
    }
  }
  return {derivatives, steps};
}

std::vector<Agreement> check_backends(const Plan& plan, std::uint32_t runs, int threads) {
  const auto run_on = [&](const Backend& backend, Precision precision) {
    return Launcher(plan, backend, precision).run({.runs = runs}, {.threads = threads});
  };
  const Batch reference = run_on(reference_backend(), Precision::f64);
  std::vector<Backend> backends = cpu_backends(*plan.model);
  if (auto device = cuda_backend(*plan.model)) backends.push_back(*device);

  std::vector<Agreement> checks;
  for (const Backend& backend : backends) {
    for (const Precision precision : {Precision::f64, Precision::f32}) {
      if (!is_comparable(plan, precision)) continue;
      Agreement& check = checks.emplace_back(Agreement{
          fmt::format("{} ({}) {}{} against the reference", backend.name, backend.target,
                      name_of(precision), plan.layout().filter_type.smooths ? " smoother" : ""),
          largest_difference(plan, run_on(backend, precision), reference),
          allowed_difference(precision)});
      std::string state;
      const double rounding = rounding_in(plan, reference, precision, state);
      // Each step rounds anew.
      if (!check.passed() && precision == Precision::f32 &&
          rounding * std::sqrt(plan.timeline.steps) > check.allowed)
        check.why_not_made = fmt::format("f32 cannot hold {}, which it rounds by {:.2g} σ; use f64",
                                         state, rounding);
    }
  }
  if (plan.smooths && !plan.layout().filter_type.smooths)
    std::ranges::copy(check_backends(smoother_of(plan), runs, threads), std::back_inserter(checks));
  return checks;
}

}  // namespace kfleet
