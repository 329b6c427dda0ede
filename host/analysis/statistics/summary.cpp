#include "host/analysis/statistics/summary.hpp"

#include <algorithm>

#include "host/analysis/statistics/check_words.hpp"
#include "host/engine/scenario/core_state.hpp"

namespace kfleet {
namespace {

constexpr double settled_share = 0.05;

bool is_judged_over_time(const Plan& plan, const RunTally& tally) {
  return plan.shares_one_log() || tally.finished() == 1;
}

std::optional<Consistency> consistency_of(Statistic statistic, const Plan& plan,
                                          const RunTally& tally, const Steps& steps) {
  std::array<StepSums, time_windows> by_window{};
  double epochs = 0;
  StepSums total;
  double in_band = 0;
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
    if (!plan.timeline.epochs[epoch].past_burn_in) continue;
    const auto banded = steps.banded(statistic, epoch);
    if (!banded) continue;
    const StepSums sums = steps.sums(statistic, epoch);
    StepSums& time_window =
        by_window[plan.timeline.events[plan.timeline.epochs[epoch].event].time_window()];
    time_window.found += sums.found;
    time_window.expected += sums.expected;
    epochs += 1;
    total = {total.found + sums.found, total.expected + sums.expected, total.dof + sums.dof,
             total.count + sums.count};
    if (banded->mean >= banded->band.low && banded->mean <= banded->band.high) in_band += 1;
  }
  if (epochs == 0) return std::nullopt;
  Consistency result{total.dof / total.count,   total.expected / total.count,
                     total.found / total.count, std::nullopt,
                     Verdict::inconclusive,     in_band / epochs};

  const Ratio of_runs = statistic == Statistic::nees ? tally.nees() : tally.nis();
  std::optional<double> dof;
  if (is_judged_over_time(plan, tally)) {
    Ratio of_times;
    for (const StepSums& time_window : by_window) {
      if (time_window.expected > 0) of_times.add(time_window.found, time_window.expected);
    }
    dof =
        dof_over_time(statistic, result, of_times, Persistence::of(plan, steps), plan.layout().dof);
  }
  judge(result, of_runs, dof, plan.tolerance, tally.failed() > 0);
  return result;
}

/// When σ comes to stay near its last value: within 5 % of the farthest that it was from it.
/// Empty if that is only in the last 15 % of the run, as for a σ that still grows.
std::optional<double> settle_time(const Plan& plan, const Steps& steps, int state) {
  const double last = *steps.sigma(state, steps.size() - 1);
  const auto away = [&](std::size_t epoch) { return std::abs(*steps.sigma(state, epoch) - last); };
  double farthest = std::abs(plan.filter.states[state].initial_sigma - last);
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch)
    farthest = std::max(farthest, away(epoch));

  std::size_t settled = steps.size() - 1;
  while (settled > 0 && away(settled - 1) <= settled_share * farthest) --settled;
  const double time = to_seconds(plan.timeline.epochs[settled].time);
  if (time > 0.85 * to_seconds(plan.scenario.duration)) return std::nullopt;
  return time;
}

/// Whether a bias has ended farther from its first estimate than its prior and its walk allow.
bool is_far_beyond_prior(const Plan& plan, int state, double estimate) {
  constexpr double most_sigmas = 5;
  for (const Source& source : plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      const int axis = state - plan.description.core_dof - sensor.first_bias;
      if (!sensor.has_bias_state() || axis < 0 || axis >= sensor.dof) continue;
      if (plan.filter.knows_initial_biases()) return false;
      const auto assumed = [&](ChannelField field) {
        return plan.filter.parameters[plan.layout().assumed(sensor.first_channel + axis, field)];
      };
      const double walked =
          assumed(ChannelField::bias_walk) * std::sqrt(to_seconds(plan.scenario.duration));
      return std::abs(estimate - assumed(ChannelField::bias)) >
             most_sigmas * std::hypot(assumed(ChannelField::bias_sigma), walked);
    }
  }
  return false;
}

std::vector<StateSummary> states_of(const Plan& plan, const RunTally& tally, const Steps& steps) {
  std::vector<StateSummary> states;
  const Numbers estimate = coordinates_of(plan, tally.mean_final_estimate());
  const std::size_t last = steps.size() - 1;
  for (int i = 0; i < plan.layout().dof; ++i) {
    const StateInfo& info = plan.filter.states[i];
    if (!info.estimated) continue;
    const double sigma = *steps.sigma(i, last);
    const bool learnt = sigma <= info.initial_sigma / 2 &&
                        steps.rms_error(i, last).value_or(0) <= 3 * sigma &&
                        !is_far_beyond_prior(plan, i, estimate[i]);
    states.push_back({info, tally.rmse(i), estimate[i], sigma, steps.mean_error(i, last),
                      settle_time(plan, steps, i), learnt, i});
  }
  return states;
}

std::vector<ModeSummary> modes_of(const Plan& plan, const Steps& steps) {
  std::vector<ModeSummary> modes;
  for (int mode = 0; mode < plan.layout().filter_type.modes; ++mode) {
    double sum = 0;
    for (std::size_t epoch = 0; epoch < steps.size(); ++epoch)
      sum += *steps.probability(mode, epoch);
    modes.push_back({plan.mode_names[mode], sum / static_cast<double>(steps.size()),
                     *steps.probability(mode, steps.size() - 1)});
  }
  return modes;
}

void warn_of_guesses(const Plan& plan, const RunTally& tally, const Summary& summary,
                     Warnings& warnings) {
  if (const auto run = tally.first_failure()) {
    warnings.add(
        "{} of {} runs failed and are left out of the means; runs.csv says when and how, "
        "and --only-run {} repeats the first",
        summary.failed, summary.runs, *run);
  }
  warn_of_collapse(tally.collapsed(), summary.runs, warnings);
  const auto scored = std::count_if(plan.filter.states.begin(), plan.filter.states.end(),
                                    [](const StateInfo& state) { return state.scored; });
  // Among runs that differ in length, those that failed need not have had the usual one.
  const double slack = plan.ran_elsewhere() && summary.failed > 0 ? 0.5 : 1e-9;
  if (summary.nees && summary.nees->dof < static_cast<double>(scored) - slack) {
    warnings.add(
        "the covariance was singular at some epochs, so NEES covers {:.6g} of {} states on "
        "average, and misses any error along the rest",
        summary.nees->dof, scored);
  }
  if (plan.precision != Precision::f32) return;
  for (const StateSummary& state : summary.states) {
    constexpr double f32_spacing = 0x1p-23;
    if (plan.moves_anchor && state.info.role == Role::position) continue;
    if (std::abs(state.final_estimate) * f32_spacing <= 0.02 * state.final_sigma) continue;
    warnings.add(
        "f32 is too coarse for {}, at {:.6g} with a sigma of {:.2g}; use f64, or an origin "
        "that is nearer",
        state.info.name, state.final_estimate, state.final_sigma);
    return;
  }
}

}  // namespace

void make_checks(const Plan& plan, const RunTally& tally, const Steps& steps,
                 const std::vector<Whiteness>& whiteness, Summary& summary) {
  const auto persistence =
      is_judged_over_time(plan, tally) ? std::optional(Persistence::of(plan, steps)) : std::nullopt;
  summary.checks = tally.checks(whiteness_sums(tally.layout().checklist(), whiteness),
                                {1.0 * tally.finished(), summary.nees ? summary.nees->dof : 0,
                                 persistence ? &*persistence : nullptr, 1, tally.has_all_sums()});
  put_in_words(plan, &steps, tally.has_all_sums(), summary.checks);
  summary.verdict = verdict_of(summary.nees, summary.nis, summary.checks);
  for (StateSummary& state : summary.states)
    state.found =
        state.learnt && is_wrong(summary.verdict) ? std::nullopt : std::optional(state.learnt);
}

void warn_of_collapse(std::uint64_t runs, std::uint64_t of_all, Warnings& warnings) {
  if (runs == 0) return;
  warnings.add(
      "the particles collapsed in {} of {} runs: too few kept their weight to describe the error; "
      "raise filter.particles or the process noise, or set filter.regularize = true",
      runs, of_all);
}

Numbers coordinates_of(const Plan& plan, const Numbers& state) {
  return plan.functions().minus(state, state_of(plan.description, {}));
}

Summary summarize(const Plan& plan, const RunTally& tally, const Steps& steps, Warnings& warnings) {
  Summary summary{plan.runs, tally.failed(), tally.diverged()};
  if (tally.finished() > 0) {
    summary.nees = consistency_of(Statistic::nees, plan, tally, steps);
    summary.nis = consistency_of(Statistic::nis, plan, tally, steps);
    summary.first_divergence = tally.time_to_diverge(1);
    summary.median_divergence = tally.time_to_diverge((tally.finished() + 1) / 2);
    for (const std::uint64_t percent : divergence_percentiles) {
      if (tally.diverged() > 0)
        summary.divergence_quantiles.push_back(
            *tally.time_to_diverge((tally.diverged() * percent + 99) / 100));
    }
    summary.worst_runs = tally.worst_runs();
    summary.position_rmse = tally.rmse(Role::position);
    summary.attitude_rmse = tally.rmse(Role::attitude);
    summary.fit = rigid_fit(plan, tally.trace());
    if (summary.fit) summary.position_rmse = summary.fit->position_rmse;
    if (summary.fit && summary.fit->mirrored_rmse < summary.fit->position_rmse / 2)
      warnings.add(
          "the truth fits far better mirrored: {:.3g} m against {:.3g} m. Its east and north are "
          R"(likely swapped; set log.truth.world to "east-north-up" or "north-east-down", as its )"
          "columns are",
          summary.fit->mirrored_rmse, summary.fit->position_rmse);
    if (plan.description.maps()) summary.map = summarize_maps(plan, tally, warnings);
    if (plan.particles > 0) {
      summary.particles = {plan.particles,
                           tally.sum(ParticleResult::effective) / tally.sum(ParticleResult::events),
                           tally.collapsed()};
    }
    summary.modes = modes_of(plan, steps);
    summary.states = states_of(plan, tally, steps);
    summary.used = std::llround(tally.sum(RunSum::used));
    summary.gated = std::llround(tally.sum(RunSum::gated));
    summary.unmatched =
        std::llround(tally.sum(RunSum::unmatched)) + plan.scenario.unmatched * tally.finished();
  }
  make_checks(plan, tally, steps, {}, summary);
  warn_of_guesses(plan, tally, summary, warnings);
  return summary;
}

}  // namespace kfleet
