#include "host/statistics/summary.hpp"

#include <algorithm>

#include "host/world/motion_state.hpp"

namespace kfleet {
namespace {

constexpr double settled_share = 0.05;

double scores_with_truth(const Plan& plan) {
  const std::vector<Score>& scores = plan.timeline.scores;
  return static_cast<double>(std::count_if(scores.begin(), scores.end(),
                                           [](const Score& score) { return score.has_truth; }));
}

Ratio between_blocks(const std::vector<StepSums>& series) {
  Ratio ratio;
  const std::size_t blocks = std::min(time_blocks, series.size());
  for (std::size_t block = 0; block < blocks; ++block) {
    StepSums sums;
    for (std::size_t i = block * series.size() / blocks; i < (block + 1) * series.size() / blocks;
         ++i) {
      sums.found += series[i].found;
      sums.expected += series[i].expected;
    }
    ratio.add(sums.found, sums.expected);
  }
  return ratio;
}

std::optional<Consistency> consistency_of(Statistic statistic, const Plan& plan,
                                          const RunTally& tally, const Steps& steps) {
  std::vector<StepSums> series;
  StepSums total;
  double in_band = 0;
  for (std::size_t score = 0; score < steps.size(); ++score) {
    if (!plan.timeline.scores[score].past_burn_in) continue;
    const auto banded = steps.banded(statistic, score);
    if (!banded) continue;
    const StepSums& sums = series.emplace_back(steps.sums(statistic, score));
    total = {total.found + sums.found, total.expected + sums.expected, total.dof + sums.dof,
             total.count + sums.count};
    if (banded->mean >= banded->band.low && banded->mean <= banded->band.high) in_band += 1;
  }
  if (series.empty()) return std::nullopt;
  Consistency result{total.dof / total.count,   total.expected / total.count,
                     total.found / total.count, std::nullopt,
                     Verdict::inconclusive,     in_band / static_cast<double>(series.size())};

  const Ratio& of_runs = statistic == Statistic::nees ? tally.nees() : tally.nis();
  const bool over_time = plan.replays || tally.finished() == 1;
  judge(result, of_runs, over_time ? std::optional(between_blocks(series)) : std::nullopt,
        plan.tolerance, tally.failed() > 0);
  return result;
}

/// When σ comes to stay near its last value: within 5 % of the farthest that it was from it.
/// Empty if that is only in the last 15 % of the run, as for a σ that still grows.
std::optional<double> settle_time(const Plan& plan, const Steps& steps, int state) {
  const double last = *steps.sigma(state, steps.size() - 1);
  const auto away = [&](std::size_t score) { return std::abs(*steps.sigma(state, score) - last); };
  double farthest = std::abs(plan.filter.states[state].initial_sigma - last);
  for (std::size_t score = 0; score < steps.size(); ++score)
    farthest = std::max(farthest, away(score));

  std::size_t settled = steps.size() - 1;
  while (settled > 0 && away(settled - 1) <= settled_share * farthest) --settled;
  const double time = to_seconds(plan.timeline.scores[settled].time);
  if (time > 0.85 * to_seconds(plan.world.duration)) return std::nullopt;
  return time;
}

std::vector<StateSummary> states_of(const Plan& plan, const RunTally& tally, const Steps& steps) {
  std::vector<StateSummary> states;
  const Numbers estimate = coordinates_of(plan, tally.mean_final_estimate());
  const double samples = scores_with_truth(plan) * tally.finished();
  const std::size_t last = steps.size() - 1;
  for (int i = 0; i < plan.layout().dof; ++i) {
    const StateInfo& info = plan.filter.states[i];
    if (!info.estimated) continue;
    const double sigma = *steps.sigma(i, last);
    const bool found =
        sigma <= info.initial_sigma / 2 && steps.rms_error(i, last).value_or(0) <= 3 * sigma;
    states.push_back({info, std::nullopt, estimate[i], sigma, steps.mean_error(i, last),
                      settle_time(plan, steps, i), found, i});
    if (info.scored && samples > 0)
      states.back().rmse = std::sqrt(tally.squared_error(i) / samples);
  }
  return states;
}

void warn_of_doubts(const Plan& plan, const RunTally& tally, const Summary& summary,
                    Warnings& warnings) {
  if (const auto run = tally.first_failure()) {
    warnings.add(
        "{} of {} runs failed and are left out of the means; runs.csv says when and how, "
        "and --only-run {} repeats the first",
        summary.failed, summary.runs, *run);
  }
  const auto scored = std::count_if(plan.filter.states.begin(), plan.filter.states.end(),
                                    [](const StateInfo& state) { return state.scored; });
  if (summary.nees && summary.nees->dof < static_cast<double>(scored) - 1e-9) {
    warnings.add(
        "the covariance was singular at some scores, so NEES covers {:.6g} of {} states on "
        "average, and misses any error along the rest",
        summary.nees->dof, scored);
  }
  if (plan.precision != Precision::f32) return;
  for (const StateSummary& state : summary.states) {
    constexpr double f32_spacing = 0x1p-23;
    if (std::abs(state.final_estimate) * f32_spacing <= 0.02 * state.final_sigma) continue;
    warnings.add(
        "f32 is too coarse for {}, at {:.6g} with a sigma of {:.2g}; use f64, or an origin "
        "that is nearer",
        state.info.name, state.final_estimate, state.final_sigma);
    return;
  }
}

}  // namespace

void judge(Consistency& figure, const Ratio& of_runs, const std::optional<Ratio>& of_times,
           double tolerance, bool runs_failed) {
  // The runs of a replay share the recording's errors, so their spread alone would be too narrow.
  auto half_width = of_runs.half_width();
  if (of_times) {
    const auto in_time = of_times->half_width();
    half_width = in_time ? std::max(half_width, in_time) : std::nullopt;
  }
  if (!half_width) return;
  const double ratio = figure.mean / figure.expected;
  const Interval ratios{std::max(0.0, ratio - *half_width), ratio + *half_width};
  figure.interval = {ratios.low * figure.expected, ratios.high * figure.expected};
  figure.verdict = verdict_of(ratios, tolerance);
  if (figure.verdict == Verdict::consistent && runs_failed) figure.verdict = Verdict::inconclusive;
}

BlockRmse::BlockRmse(const Plan& plan, Role role) : scores_(scores_with_truth(plan)) {
  for (int i = 0; i < plan.layout().dof; ++i) {
    if (plan.filter.states[i].role == role && plan.filter.states[i].scored) states_.push_back(i);
  }
}

Numbers coordinates_of(const Plan& plan, const Numbers& state) {
  return plan.functions().minus(state, state_of(plan.description, {}));
}

Summary summarize(const Plan& plan, const RunTally& tally, const Steps& steps, const Numbers& trace,
                  Warnings& warnings) {
  Summary summary{plan.runs, tally.failed(), tally.diverged()};
  if (tally.finished() > 0) {
    summary.nees = consistency_of(Statistic::nees, plan, tally, steps);
    summary.nis = consistency_of(Statistic::nis, plan, tally, steps);
    if (const auto& judged = summary.nees ? summary.nees : summary.nis)
      summary.verdict = judged->verdict;
    summary.first_divergence = tally.time_to_diverge(1);
    summary.median_divergence = tally.time_to_diverge((tally.finished() + 1) / 2);
    for (const std::uint64_t percent : divergence_percentiles) {
      if (tally.diverged() > 0)
        summary.divergence_quantiles.push_back(
            *tally.time_to_diverge((tally.diverged() * percent + 99) / 100));
    }
    summary.worst_runs = tally.worst_runs();
    const auto squared_error = [&](int state) { return tally.squared_error(state); };
    summary.position_rmse = BlockRmse(plan, Role::position).of(squared_error, tally.finished());
    summary.attitude_rmse = BlockRmse(plan, Role::attitude).of(squared_error, tally.finished());
    summary.fit = rigid_fit(plan, trace);
    if (summary.fit) summary.position_rmse = summary.fit->position_rmse;
    if (plan.description.maps()) summary.map = summarize_maps(plan, tally, warnings);
    summary.states = states_of(plan, tally, steps);
    summary.used = std::llround(tally.sum(RunSum::used));
    summary.gated = std::llround(tally.sum(RunSum::gated));
    summary.unmatched =
        std::llround(tally.sum(RunSum::unmatched)) + plan.world.unmatched * tally.finished();
  }
  warn_of_doubts(plan, tally, summary, warnings);
  return summary;
}

}  // namespace kfleet
