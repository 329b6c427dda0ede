#include "host/studies/budget/run_budget.hpp"

#include "host/analysis/statistics/verdict.hpp"
#include "host/engine/run/choose.hpp"
#include "host/engine/run/execute.hpp"
#include "host/output/results/budget_files.hpp"
#include "host/studies/budget/limits.hpp"
#include "host/support/machine.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// A block disagrees if it is over 5 % off by more than chance, or if any run has failed.
std::vector<BatchCheck> checked_by_runs(Plan plan, const Budget& budget, std::uint32_t runs,
                                        int threads) {
  constexpr double tolerance = 0.05;
  plan.first_run = 0;
  plan.runs = runs;
  plan.analysis = {};
  Warnings unheard;
  std::vector<Ratio> squares(budget.blocks.size());
  bool any_failed = false;
  execute(plan, {choose_backend("cpu", plan, {runs}, threads, unheard).backend, threads},
          [&](const Batch& batch) {
            for (std::uint32_t run = 0; run < batch.runs; ++run) {
              const bool failed = batch.status(plan.layout(), run) != Status::ok;
              any_failed = any_failed || failed;
              for (std::size_t b = 0; b < squares.size() && !failed; ++b) {
                double sum = 0;
                for (int i = 0; i < budget.blocks[b].dof; ++i)
                  sum += batch.at(Layout::run_squared_error(budget.blocks[b].first_state + i), run);
                squares[b].add(sum, static_cast<double>(plan.timeline.scores.size()));
              }
            }
          });
  std::vector<BatchCheck> checks;
  for (std::size_t b = 0; b < squares.size(); ++b) {
    const double expected = budget.error(Span::run, b);
    const double found = std::sqrt(squares[b].value());
    // A few wild runs widen their own interval, so it counts for no more than a normal error's.
    const double chance = std::min(squares[b].half_width(0.9995).value_or(0) / squares[b].value(),
                                   3.3 * std::sqrt(2.0 / runs)) /
                          2;
    const bool agrees =
        std::abs(found - expected) <= (tolerance + chance) * expected || found + expected < 1e-12;
    checks.push_back({budget.blocks[b].name, found, expected, agrees && !any_failed});
  }
  return checks;
}

void check_limits(const Study& study, BudgetFindings& found, int threads, Warnings& warnings) {
  for (SourceLimit& limit : found.limits) {
    if (limit.outcome != SourceLimit::Outcome::found) continue;
    const std::string& key = found.budget.sources[limit.source].key;
    const Study tried = with_scaled(study, key, limit.factor);
    Warnings unheard;
    const Plan plan = make_plan(tried, unheard);
    const auto checks =
        checked_by_runs(plan, budget_of(tried, plan, plan.filter), found.checked_runs, threads);
    for (const Requirement& wanted : found.requirements) {
      const auto check =
          std::ranges::find(checks, found.budget.blocks[wanted.block].name, &BatchCheck::block);
      if (!check->agrees) limit.doubt = *check;
    }
    if (limit.doubt)
      warnings.add(
          "at the limit of {} the model is too nonlinear for the budget: in runs, the error of {} "
          "is {:.3g} times as large. Sweep that key",
          key, limit.doubt->block, limit.doubt->found / limit.doubt->expected);
  }
}

}  // namespace

BudgetFindings find_budget(const Study& study, const Plan& plan, int threads, Warnings& warnings) {
  BudgetFindings found{budget_of(study, plan, plan.filter)};
  if (!found.budget.mean.parts.allFinite())
    refuse(
        "{}: the errors along the true path are not finite; check the noises, and that the filter "
        "is stable",
        study.name());
  const std::string span = study.has("budget.over") ? study.text("budget.over") : "run";
  found.span = span == "run" ? Span::run : span == "end" ? Span::end : Span::worst;
  found.requirements = requirements_of(study, found.budget);
  found.limits = limits_of(study, plan, found, threads);
  found.checked_runs = study.has("budget.runs") ? study.integer("budget.runs") : 256;
  if (found.checked_runs == 0) return found;
  if (found.checked_runs < 16)
    study.reject("budget.runs", "expected at least 16, or 0 for no check");
  found.checks = checked_by_runs(plan, found.budget, found.checked_runs, threads);
  std::vector<std::string> doubts;
  for (const BatchCheck& check : found.checks) {
    if (!check.agrees)
      doubts.push_back(fmt::format("{} ({:.3g} times)", check.block, check.found / check.expected));
  }
  if (!doubts.empty())
    warnings.add(
        "the model is too nonlinear for the budget, or the filter's gate, matching or learning "
        "matters: {} runs "
        "have other errors in {}. Trust `kfleet run`",
        found.checked_runs, listed(doubts));
  check_limits(study, found, threads, warnings);
  return found;
}

std::string run_budget(const Study& study, const std::filesystem::path& folder, int threads,
                       Warnings& warnings) {
  if (study.replays())
    refuse(
        "{}: a budget is of a simulated world, whose errors are known; expected a study without "
        "[log]",
        study.name());
  for (const char* table : {"sweep", "hypotheses"}) {
    if (!study.varied(table).empty() && !study.has_modes())
      warnings.add("a budget leaves out the study's {}", table);
  }
  const Plan plan = make_plan(study, warnings);
  if (plan.smooths) warnings.add("the budget is the filter's, and not the smoother's");
  warn_of_idle_keys(study, warnings);
  const BudgetFindings found =
      find_budget(study, plan, threads > 0 ? threads : usable_cores(), warnings);
  write_budget_files(study, plan, found, warnings, folder);
  return budget_text(study, plan, found);
}

}  // namespace kfleet
