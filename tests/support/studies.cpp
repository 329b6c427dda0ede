#include "tests/support/studies.hpp"

#include "host/input/study/load.hpp"
#include "tests/kernels/cuda/stand_in/control.hpp"

namespace kfleet::test {

Sets operator+(Sets a, const Sets& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

Study study_of(const std::string& source, const Sets& sets) {
  std::vector<Override> overrides;
  for (const std::string& set : sets) {
    overrides.push_back({set.substr(0, set.find('=')), set.substr(set.find('=') + 1)});
  }
  return load_study(source, overrides);
}

Plan plan_of(const std::string& source, const Sets& sets) {
  Warnings warnings;
  return make_plan(study_of(source, sets), warnings);
}

Backend best_cpu(const Plan& plan) {
  return with_kernels(cpu_backends(*plan.model).at(0), plan, plan.precision);
}

Backend stand_in_device(const Plan& plan) {
  return {"cuda",
          "stand-in",
          stand_in::all_kernels().at(identifier(plan.model->info.name)),
          "",
          {"stand-in", 86, 0, 108, 1.41e9, 2},
          {DeviceShare{}}};
}

std::vector<std::string> model_names() {
  std::vector<std::string> names;
  for (const RegisteredModel& model : registered_models()) names.push_back(model.info.name);
  return names;
}

std::string identifier(std::string name) {
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

int Result::index(const std::string& state) const {
  for (int i = 0; i < plan->layout().dof; ++i) {
    if (plan->filter.states[i].name == state) return i;
  }
  throw std::out_of_range("no state " + state);
}

const StateSummary& Result::state(const std::string& name) const {
  for (const StateSummary& state : summary.states) {
    if (state.info.name == name) return state;
  }
  throw std::out_of_range("no estimated state " + name);
}

std::size_t Result::epoch_at(double seconds) const {
  const std::vector<Epoch>& epochs = plan->timeline.epochs;
  for (std::size_t epoch = 0; epoch < epochs.size(); ++epoch) {
    if (epochs[epoch].time == to_nanoseconds(seconds)) return epoch;
  }
  throw std::out_of_range("no score at " + std::to_string(seconds));
}

double Result::variance(const std::string& state, double seconds) const {
  return std::pow(steps.sigma(index(state), epoch_at(seconds)).value(), 2);
}

double Result::rms_error(const std::string& state, double seconds) const {
  return steps.rms_error(index(state), epoch_at(seconds)).value();
}

Result run(Plan plan, const Backend& backend, int threads) {
  const auto kept = std::make_shared<const Plan>(std::move(plan));
  const RunTally tally = tally_of(*kept, {backend, threads});
  const Steps steps = tally.steps();
  Warnings warnings;
  const Summary summary = summarize(*kept, tally, steps, warnings);
  return {kept, summary, steps, tally.trace(), warnings.all()};
}

Result run(const std::string& source, const Sets& sets) {
  Plan plan = plan_of(source, sets);
  const Backend backend = best_cpu(plan);
  return run(std::move(plan), backend);
}

}  // namespace kfleet::test
