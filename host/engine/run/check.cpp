#include "host/engine/run/check.hpp"

#include "host/engine/plan/form.hpp"
#include "host/engine/reference/differences.hpp"
#include "host/engine/reference/sensors.hpp"
#include "host/engine/run/compare.hpp"

namespace kfleet {
namespace {

void note(Agreement& check, const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  const double apart =
      ((a - b).array().abs() / (1 + b.array().abs())).maxCoeff<Eigen::PropagateNaN>();
  if (!(apart <= check.found) && !std::isnan(check.found)) check.found = apart;
}

void note_jacobian(Agreement& check, const Linearization& dual,
                   const Eigen::MatrixXd& differenced) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Eigen::Index rows = std::ssize(dual.jacobian) / differenced.cols();
  note(check, Eigen::Map<const Rows>(dual.jacobian.data(), rows, differenced.cols()),
       differenced.topRows(rows));
}

}  // namespace

std::vector<Agreement> check_functions(const Plan& plan) {
  const ModelFunctions& functions = plan.functions();
  const Layout& layout = plan.layout();
  const Numbers& parameters = plan.filter.parameters;
  const ReferenceSetup setup{plan.description, functions, parameters.data(),
                             plan.timeline.values.data(), RunNormals(plan.seed, 0)};
  const ReferenceSensors sensors(setup);
  Numbers vehicle = setup.vehicle();

  Agreement derivatives{"derivatives against differences", 0, 1e-6};
  Agreement steps{"minus undoes plus", 0, 1e-9};
  Linearization dual;
  Numbers state = sensors.truth(Layout::initial_truth);
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::score) {
      // Away from the truth, where wrong terms that vanish with the error would hide.
      Numbers step(layout.dof);
      for (int i = 0; i < layout.dof; ++i) {
        step[i] = 0.05 * setup.normal(Streams::initial_error, event.sample * layout.dof + i);
      }
      const Numbers truth = sensors.truth(event.values);
      state = functions.plus(truth, step);
      note(steps, as_vector(functions.minus(state, truth)), as_vector(step));
      continue;
    }
    plan.description.set_time(vehicle, setup.values + event.values);
    const Numbers reading = sensors.read(event, 0);
    if (event.kind == Event::predict) {
      const double dt = setup.values[event.values + EventValues::dt];
      functions.linearize_step(state, reading.data(), dt, vehicle, dual);
      note_jacobian(
          derivatives, dual,
          difference_step(plan.description, functions, state, reading, dt, vehicle).by_state);
    } else {
      const Surroundings around{vehicle, sensors.landmark(event, 0), state};
      functions.linearize_mismatch(event.kind, state, reading.data(), around, dual);
      note_jacobian(
          derivatives, dual,
          difference_mismatch(plan.description, functions, event.kind, state, reading, around)
              .by_state);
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
      checks.push_back(
          {fmt::format("{} ({}) {}{} against the reference", backend.name, backend.target,
                       name_of(precision), plan.layout().form.smooths ? " smoother" : ""),
           largest_difference(plan, run_on(backend, precision), reference),
           allowed_difference(precision)});
    }
  }
  if (plan.smooths && !plan.layout().form.smooths)
    std::ranges::copy(check_backends(smoother_of(plan), runs, threads), std::back_inserter(checks));
  return checks;
}

}  // namespace kfleet
