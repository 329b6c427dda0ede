#include "host/studies/hypotheses/mixture.hpp"

#include <Eigen/Cholesky>

#include "host/engine/run/together.hpp"
#include "kernels/run/bank_row.hpp"

namespace kfleet {
namespace {

struct Moments {
  Numbers estimate;
  Eigen::MatrixXd covariance;
};

Moments moments_of(const Plan& plan, const double* row) {
  const Layout& layout = plan.layout();
  const BankRow places{layout};
  const Numbers best(row + BankRow::best_estimate(0), row + BankRow::best_estimate(layout.size));
  const Eigen::VectorXd mean =
      Eigen::Map<const Eigen::VectorXd>(row + places.mean_step(0), layout.dof);
  Eigen::MatrixXd second(layout.dof, layout.dof);
  for (int cell = 0; cell < second.size(); ++cell)
    second(cell) = row[places.second_moment(triangle_index(cell / layout.dof, cell % layout.dof))];
  return {plan.functions().plus(best, {mean.begin(), mean.end()}),
          second - mean * mean.transpose()};
}

double nees_of(const std::vector<int>& states, const Numbers& error,
               const Eigen::MatrixXd& covariance) {
  const Eigen::VectorXd known =
      Eigen::Map<const Eigen::VectorXd>(error.data(), covariance.rows())(states);
  return known.dot(Eigen::MatrixXd(covariance(states, states)).ldlt().solve(known));
}

}  // namespace

MixtureScorer::MixtureScorer(const Plan& plan, std::uint32_t run)
    : plan_(plan),
      layout_(plan_.layout()),
      mixture_{run, 1, Numbers(layout_.run_columns()),
               Numbers(plan_.timeline.epochs.size() * layout_.step_columns()),
               Numbers(trace_size(layout_, plan_.timeline.epochs.size(), plan_.map))} {
  mixture_.results[layout_.run(RunOutcome::failed_at)] = -1;
  mixture_.results[layout_.run(RunOutcome::diverged_at)] = -1;
}

/// The true biases exist only inside a kernel. They follow from the estimate and the error of a
/// filter that uses no reading, and so cannot fail.
std::vector<MixtureScorer> MixtureScorer::of_runs(const Launcher& launcher,
                                                  std::span<const std::uint32_t> runs,
                                                  const Resources& resources) {
  const Plan& plan = launcher.plan();
  std::vector<MixtureScorer> scorers;
  for (const std::uint32_t run : runs) scorers.push_back({plan, run});
  if (plan.scenario.truth == nullptr) return scorers;
  PointRows blind{plan.filter.parameters, plan.filter.switches};
  blind.switches.match_nearest = false;
  for (int s = 1; s < plan.layout().sources; ++s)
    blind.parameters[plan.layout().source(s, SourceField::gate)] = -1;
  for (int part = 0; part < plan.layout().channels && plan.layout().readings.has_per_sample_noise;
       ++part)
    blind.parameters[plan.layout().part(part, SourceField::gate)] = -1;
  const Launcher exact(plan, launcher.backend(), Precision::f64);
  std::vector<Order> orders;
  for (const std::uint32_t run : runs)
    orders.push_back(
        {&exact, {.first_run = run, .recorded = 1, .sums_steps = false, .points = &blind}});
  const std::vector<Batch> batches = run_together(orders, resources);
  for (std::size_t i = 0; i < runs.size(); ++i) scorers[i].take_truth(batches[i].records);
  return scorers;
}

void MixtureScorer::take_truth(const Numbers& record) {
  for (const Epoch& epoch : plan_.timeline.epochs) {
    const double* const estimate = &record[plan_.timeline.events[epoch.event].record];
    Numbers back(layout_.dof);
    for (int i = 0; i < layout_.dof; ++i) back[i] = -estimate[layout_.size + i];
    truths_.push_back(plan_.functions().plus({estimate, estimate + layout_.size}, back));
  }
}

void MixtureScorer::add_columns(std::size_t epoch, const double* row) {
  const BankRow places{layout_};
  const auto sum_of = [&](RunSum column) { return row[places.weighed(Layout::run(column))]; };
  for (int index = Layout::run(RunSum::nis); index < places.weighed_columns(); ++index) {
    if (index < BankRow::sums || (plan_.timeline.epochs[epoch].past_burn_in &&
                                  places.matters_in(index, event_of(epoch).time_window())))
      mixture_.results[places.column(index)] += row[places.weighed(index)];
  }
  double* const step = &mixture_.step_sums[epoch * layout_.step_columns()];
  step[Layout::step(StepColumn::nis)] = sum_of(RunSum::nis);
  step[Layout::step(StepColumn::nis_dof)] = sum_of(RunSum::nis_dof);
  step[Layout::step(StepColumn::nis_expected)] = sum_of(RunSum::nis_expected);
  step[Layout::step(StepColumn::used)] = sum_of(RunSum::nis_count);
}

void MixtureScorer::score(std::size_t epoch, const double* row) {
  const BankRow places{layout_};
  Numbers& run = mixture_.results;
  std::copy_n(row + places.map_result(0), places.map_results(), &run[layout_.run(MapResult{})]);
  if (row[BankRow::best_share] == 0) return fail(epoch);
  add_columns(epoch, row);

  const Moments moments = moments_of(plan_, row);
  double* const step = &mixture_.step_sums[epoch * layout_.step_columns()];
  double* const trace = &mixture_.trace[epoch * layout_.trace_columns()];
  for (int i = 0; i < layout_.size; ++i)
    trace[i] = run[layout_.final_estimate(i)] = moments.estimate[i];
  for (int i = 0; i < layout_.dof; ++i) {
    step[Layout::step(i, StepStateColumn::variance)] = trace[layout_.size + i] =
        run[layout_.final_variance(i)] = moments.covariance(i, i);
  }
  position_error_ = NAN;
  if (plan_.timeline.epochs[epoch].has_truth)
    score_errors(epoch, moments.estimate, moments.covariance);
}

void MixtureScorer::score_errors(std::size_t epoch, const Numbers& estimate,
                                 const Eigen::MatrixXd& covariance) {
  Numbers& run = mixture_.results;
  double* const step = &mixture_.step_sums[epoch * layout_.step_columns()];
  const Numbers error = plan_.functions().minus(estimate, truths_[epoch]);
  std::vector<int> scored;
  for (int i = 0; i < layout_.dof; ++i) {
    const StateInfo& state = plan_.filter.states[i];
    if (!state.scored) continue;
    if (covariance(i, i) > 0) scored.push_back(i);
    step[Layout::step(i, StepStateColumn::error)] = error[i];
    step[Layout::step(i, StepStateColumn::squared_error)] = error[i] * error[i];
    run[Layout::run_squared_error(i)] += error[i] * error[i];
    if (state.role == Role::position)
      position_error_ = std::hypot(std::isnan(position_error_) ? 0 : position_error_, error[i]);
  }
  if (scored.empty()) return;
  const double nees = nees_of(scored, error, covariance);
  if ((event_of(epoch).flags & Event::per_block) != 0) {
    const int time_window = event_of(epoch).time_window();
    run[layout_.sampled(time_window, WindowSum::nees)] += nees;
    run[layout_.sampled(time_window, WindowSum::dof)] += static_cast<double>(scored.size());
    score_per_block(scored, error, covariance);
  }
  step[Layout::step(StepColumn::nees)] = nees;
  step[Layout::step(StepColumn::nees_dof)] = static_cast<double>(scored.size());
  if (plan_.timeline.epochs[epoch].past_burn_in) {
    run[Layout::run(RunSum::nees)] += nees;
    run[Layout::run(RunSum::nees_dof)] += static_cast<double>(scored.size());
  }
  const auto setting = [&](Setting which) {
    return plan_.filter.parameters[Layout::setting(which)];
  };
  const auto now = static_cast<double>(epoch);
  if (nees <= setting(Setting::divergence_nees)) {
    high_since_ = -1;
    return;
  }
  if (high_since_ < 0) high_since_ = now;
  double& diverged_at = run[layout_.run(RunOutcome::diverged_at)];
  if (diverged_at < 0 && now - high_since_ >= setting(Setting::divergence_epochs))
    diverged_at = high_since_;
}

void MixtureScorer::score_per_block(const std::vector<int>& scored, const Numbers& error,
                                    const Eigen::MatrixXd& covariance) {
  Numbers& run = mixture_.results;
  run[layout_.sampled_instants()] += 1;
  for (const StateGroup& group : plan_.description.groups()) {
    std::vector<int> states = scored;
    std::erase_if(
        states, [&](int i) { return i < group.first_state || i >= group.first_state + group.dof; });
    if (states.empty()) continue;
    run[layout_.sampled(group.block, BlockSum::nees)] += nees_of(states, error, covariance);
    run[layout_.sampled(group.block, BlockSum::dof)] += static_cast<double>(states.size());
  }
  for (const int i : scored) {
    const double normalized = error[i] / std::sqrt(covariance(i, i));
    run[layout_.sampled(i, StateSum::error)] += error[i];
    run[layout_.sampled(i, StateSum::normalized)] += normalized;
    run[layout_.sampled(i, StateSum::squared_normalized)] += normalized * normalized;
    for (int k = 1; k <= 3; ++k)
      run[layout_.sampled(i, StateSum::error) + k] += std::abs(normalized) <= k ? 1 : 0;
  }
}

void MixtureScorer::fail(std::size_t epoch) {
  mixture_.results[layout_.run(RunOutcome::status)] = static_cast<double>(Status::non_finite);
  mixture_.results[layout_.run(RunOutcome::failed_at)] = static_cast<double>(epoch);
  std::fill(mixture_.step_sums.begin(), mixture_.step_sums.end(), 0.0);
  std::fill_n(&mixture_.trace[epoch * layout_.trace_columns()],
              (plan_.timeline.epochs.size() - epoch) * layout_.trace_columns(), NAN);
  position_error_ = NAN;
}

Batch MixtureScorer::finish(const Numbers& trace) {
  for (std::size_t i = plan_.timeline.epochs.size() * layout_.trace_columns(); i < trace.size();
       ++i)
    mixture_.trace[i] = trace[i];
  return std::move(mixture_);
}

}  // namespace kfleet
