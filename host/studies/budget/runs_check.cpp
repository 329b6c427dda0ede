#include "host/studies/budget/runs_check.hpp"

#include "host/analysis/evaluate/evaluate.hpp"
#include "host/analysis/statistics/verdict.hpp"
#include "host/engine/run/choose.hpp"
#include "kernels/run/pairwise_sum.hpp"

namespace kfleet {
namespace {

/// At the end, or at the worst epoch.
double error_over(Span span, const Plan& plan, const StateGroup& block, const Numbers& step_sums) {
  const std::size_t epochs = plan.timeline.epochs.size();
  double largest = 0;
  for (std::size_t epoch = span == Span::end ? epochs - 1 : 0; epoch < epochs; ++epoch) {
    double sum = 0;
    for (int i = block.first_state; i < block.first_state + block.dof; ++i)
      sum += step_sums[epoch * plan.layout().step_columns() +
                       Layout::step(i, StepStateColumn::squared_error)];
    largest = std::max(largest, sum);
  }
  return std::sqrt(largest / plan.runs);
}

}  // namespace

/// A block disagrees if it is over 5 % off by more than chance, or if any run has failed.
std::vector<BatchCheck> checked_by_runs(Plan plan, const Budget& budget, Span span,
                                        std::uint32_t runs, int threads) {
  constexpr double tolerance = 0.05;
  constexpr std::uint32_t runs_at_once = 4096;
  plan.first_run = 0;
  plan.runs = runs;
  plan.analysis = {};
  Warnings unheard;
  const Execution execution{choose_backend("cpu", plan, {runs}, threads, unheard).backend, threads};
  const Launcher launcher(plan, execution.backend, plan.precision);
  const MetricsLayout layout(plan, {}, {.spread = true, .groups = budget.blocks});
  Numbers sums(layout.size());
  Numbers step_sums(plan.timeline.epochs.size() * plan.layout().step_columns());
  for (std::uint32_t done = 0; done < runs; done += runs_at_once) {
    const PointRows point{plan.filter.parameters, plan.filter.switches,
                          std::min(runs_at_once, runs - done)};
    Evaluation part = evaluate({.launcher = &launcher,
                                .layout = &layout,
                                .points = &point,
                                .first_run = done,
                                .sums_steps = span != Span::run},
                               execution.resources());
    PairwiseSum::add_to(sums, std::move(part.points[0].metrics).take_sums());
    PairwiseSum::add_to(step_sums, part.batch.step_sums);
  }
  const Metrics metrics(layout, plan.filter.parameters.data(), std::move(sums));
  const bool any_failed = metrics.failed() > 0;
  std::vector<BatchCheck> checks;
  for (std::size_t b = 0; b < budget.blocks.size(); ++b) {
    const Ratio squares = metrics.mean_square(b);
    const double expected = budget.error(Span::run, b);
    const double found = std::sqrt(squares.value());
    // A few wild runs widen their own interval, so it counts for no more than a normal error's.
    const double chance = std::min(squares.half_width(0.9995).value_or(0) / squares.value(),
                                   3.3 * std::sqrt(2.0 / runs)) /
                          2;
    const auto agree = [](double of_runs, double of_budget, double by_chance) {
      return std::abs(of_runs - of_budget) <= (tolerance + by_chance) * of_budget ||
             of_runs + of_budget < 1e-12;
    };
    const double over_span =
        span == Span::run ? found : error_over(span, plan, budget.blocks[b], step_sums);
    const bool agrees = !any_failed && agree(found, expected, chance) &&
                        agree(over_span, budget.error(span, b), 3.3 / std::sqrt(2.0 * runs));
    checks.push_back({budget.blocks[b].name, found, expected, agrees, chance,
                      any_failed ? HUGE_VAL : over_span});
  }
  return checks;
}

void judge(std::vector<Requirement>& requirements, const Budget& budget, Span span,
           const std::vector<BatchCheck>& checks) {
  for (Requirement& wanted : requirements) {
    wanted.found = budget.error(span, wanted.block);
    if (checks.empty()) continue;
    const BatchCheck& check = checks[wanted.block];
    const bool is_on_the_other_side = span == Span::run &&
                                      (check.found <= wanted.most) != wanted.is_met() &&
                                      std::abs(check.found / wanted.most - 1) > check.chance;
    wanted.is_by_runs = !check.agrees || is_on_the_other_side;
    if (wanted.is_by_runs) wanted.found = check.over_span;
  }
}

}  // namespace kfleet
