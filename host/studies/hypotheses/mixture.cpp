#include "host/studies/hypotheses/mixture.hpp"

#include <Eigen/Cholesky>

namespace kfleet {
namespace {

constexpr double negligible_share = 1e-15;

struct Moments {
  Numbers estimate;
  Eigen::MatrixXd covariance;
};

/// Angles and rotations are averaged as steps from the best hypothesis.
Moments moments_of(const Plan& plan, const Batch& stage, const Paused& paused,
                   const Weights& weights) {
  const Layout& layout = plan.layout();
  const Numbers best = stage.final_estimate(layout, weights.best());
  Eigen::VectorXd mean = Eigen::VectorXd::Zero(layout.dof);
  Eigen::MatrixXd second = Eigen::MatrixXd::Zero(layout.dof, layout.dof);
  for (std::uint32_t h = 0; h < stage.runs; ++h) {
    const double share = weights.shares()[h];
    if (share < negligible_share) continue;
    const Numbers step = plan.functions().minus(stage.final_estimate(layout, h), best);
    for (int i = 0; i < layout.dof; ++i) {
      mean[i] += share * step[i];
      for (int j = 0; j <= i; ++j)
        second(i, j) += share * (paused.covariance(h, i, j) + step[i] * step[j]);
    }
  }
  return {plan.functions().plus(best, {mean.begin(), mean.end()}),
          Eigen::MatrixXd(second.selfadjointView<Eigen::Lower>()) - mean * mean.transpose()};
}

double nees_of(const std::vector<int>& states, const Numbers& error,
               const Eigen::MatrixXd& covariance) {
  const Eigen::VectorXd known =
      Eigen::Map<const Eigen::VectorXd>(error.data(), covariance.rows())(states);
  return known.dot(Eigen::MatrixXd(covariance(states, states)).ldlt().solve(known));
}

}  // namespace

MixtureScorer::MixtureScorer(const Launcher& launcher, std::uint32_t run,
                             const Resources& resources)
    : plan_(launcher.plan()),
      layout_(plan_.layout()),
      mixture_{run, 1, Numbers(layout_.run_columns()),
               Numbers(plan_.timeline.scores.size() * layout_.step_columns()),
               Numbers(trace_size(layout_, plan_.timeline.scores.size(), plan_.map))} {
  mixture_.results[layout_.run(RunOutcome::failed_at)] = -1;
  mixture_.results[layout_.run(RunOutcome::diverged_at)] = -1;
  if (plan_.world.truth != nullptr) find_truth(launcher, resources);
}

/// The true biases exist only inside a kernel. They follow from the estimate and the error of a
/// filter that uses no reading, and so cannot fail.
void MixtureScorer::find_truth(const Launcher& launcher, const Resources& resources) {
  PointRows blind{plan_.filter.parameters, plan_.filter.switches};
  blind.switches.match_nearest = false;
  for (int s = 1; s < layout_.sources; ++s)
    blind.parameters[layout_.source(s, SourceField::gate)] = -1;
  const Batch batch = Launcher(plan_, launcher.backend(), Precision::f64)
                          .run({.first_run = mixture_.first_run,
                                .recorded = 1,
                                .sums_steps = false,
                                .points = &blind},
                               resources);
  for (const Score& score : plan_.timeline.scores) {
    const double* const estimate = &batch.records[plan_.timeline.events[score.event].record];
    Numbers back(layout_.dof);
    for (int i = 0; i < layout_.dof; ++i) back[i] = -estimate[layout_.size + i];
    truths_.push_back(plan_.functions().plus({estimate, estimate + layout_.size}, back));
  }
}

void MixtureScorer::score(std::size_t score, const Batch& stage, const Paused& paused,
                          const Numbers& before, const Weights& weights) {
  Numbers& run = mixture_.results;
  double* const step = &mixture_.step_sums[score * layout_.step_columns()];
  const auto add_column = [&](int column, const Numbers& shares) {
    double sum = 0;
    for (std::uint32_t h = 0; h < stage.runs; ++h) {
      if (shares[h] > 0 && stage.status(layout_, h) == Status::ok)
        sum += shares[h] * stage.at(column, h);
    }
    run[column] += sum;
    return sum;
  };
  const auto add = [&](RunSum column, const Numbers& shares) {
    return add_column(Layout::run(column), shares);
  };
  if (plan_.timeline.scores[score].past_burn_in) {
    for (int column = layout_.depth_nis(0); column < layout_.depth_instants(); ++column)
      add_column(column, before);
    for (const DepthOfStretch column : {DepthOfStretch::nis, DepthOfStretch::nis_expected})
      add_column(layout_.depth(event_of(score).stretch(), column), before);
  }
  step[Layout::step(StepColumn::nis)] = add(RunSum::nis, before);
  step[Layout::step(StepColumn::nis_dof)] = add(RunSum::nis_dof, before);
  step[Layout::step(StepColumn::nis_expected)] = add(RunSum::nis_expected, before);
  step[Layout::step(StepColumn::used)] = add(RunSum::nis_count, before);
  for (const RunSum column : {RunSum::used, RunSum::gated, RunSum::unmatched})
    add(column, weights.shares());

  const Moments moments = moments_of(plan_, stage, paused, weights);
  double* const trace = &mixture_.trace[score * layout_.trace_columns()];
  for (int i = 0; i < layout_.size; ++i)
    trace[i] = run[layout_.final_estimate(i)] = moments.estimate[i];
  for (int i = 0; i < layout_.dof; ++i) {
    step[Layout::step(i, StepStateColumn::variance)] = trace[layout_.size + i] =
        run[layout_.final_variance(i)] = moments.covariance(i, i);
  }
  position_error_ = NAN;
  if (plan_.timeline.scores[score].has_truth)
    score_errors(score, moments.estimate, moments.covariance);
}

void MixtureScorer::score_errors(std::size_t score, const Numbers& estimate,
                                 const Eigen::MatrixXd& covariance) {
  Numbers& run = mixture_.results;
  double* const step = &mixture_.step_sums[score * layout_.step_columns()];
  const Numbers error = plan_.functions().minus(estimate, truths_[score]);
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
  if ((event_of(score).flags & Event::in_depth) != 0) {
    const int stretch = event_of(score).stretch();
    run[layout_.depth(stretch, DepthOfStretch::nees)] += nees;
    run[layout_.depth(stretch, DepthOfStretch::dof)] += static_cast<double>(scored.size());
    score_in_depth(scored, error, covariance);
  }
  step[Layout::step(StepColumn::nees)] = nees;
  step[Layout::step(StepColumn::nees_dof)] = static_cast<double>(scored.size());
  if (plan_.timeline.scores[score].past_burn_in) {
    run[Layout::run(RunSum::nees)] += nees;
    run[Layout::run(RunSum::nees_dof)] += static_cast<double>(scored.size());
  }
  const auto setting = [&](Setting which) {
    return plan_.filter.parameters[Layout::setting(which)];
  };
  const auto now = static_cast<double>(score);
  if (nees <= setting(Setting::divergence_nees)) {
    high_since_ = -1;
    return;
  }
  if (high_since_ < 0) high_since_ = now;
  double& diverged_at = run[layout_.run(RunOutcome::diverged_at)];
  if (diverged_at < 0 && now - high_since_ >= setting(Setting::divergence_scores))
    diverged_at = high_since_;
}

void MixtureScorer::score_in_depth(const std::vector<int>& scored, const Numbers& error,
                                   const Eigen::MatrixXd& covariance) {
  Numbers& run = mixture_.results;
  run[layout_.depth_instants()] += 1;
  for (const StateGroup& group : plan_.description.groups()) {
    std::vector<int> states = scored;
    std::erase_if(
        states, [&](int i) { return i < group.first_state || i >= group.first_state + group.dof; });
    if (states.empty()) continue;
    run[layout_.depth(group.block, DepthOfBlock::nees)] += nees_of(states, error, covariance);
    run[layout_.depth(group.block, DepthOfBlock::dof)] += static_cast<double>(states.size());
  }
  for (const int i : scored) {
    const double normalized = error[i] / std::sqrt(covariance(i, i));
    run[layout_.depth(i, DepthOfState::error)] += error[i];
    run[layout_.depth(i, DepthOfState::normalized)] += normalized;
    run[layout_.depth(i, DepthOfState::squared_normalized)] += normalized * normalized;
    for (int k = 1; k <= 3; ++k)
      run[layout_.depth(i, DepthOfState::error) + k] += std::abs(normalized) <= k ? 1 : 0;
  }
}

void MixtureScorer::fail(std::size_t score) {
  mixture_.results[layout_.run(RunOutcome::status)] = static_cast<double>(Status::non_finite);
  mixture_.results[layout_.run(RunOutcome::failed_at)] = static_cast<double>(score);
  std::fill(mixture_.step_sums.begin(), mixture_.step_sums.end(), 0.0);
  std::fill_n(&mixture_.trace[score * layout_.trace_columns()],
              (plan_.timeline.scores.size() - score) * layout_.trace_columns(), NAN);
  position_error_ = NAN;
}

Batch MixtureScorer::finish(const Batch& last_stage) {
  for (int column = layout_.run(MapResult{}); column < layout_.cost(); ++column)
    mixture_.results[column] = last_stage.at(column, 0);
  for (std::size_t i = plan_.timeline.scores.size() * layout_.trace_columns();
       i < last_stage.trace.size(); ++i)
    mixture_.trace[i] = last_stage.trace[i];
  return std::move(mixture_);
}

}  // namespace kfleet
