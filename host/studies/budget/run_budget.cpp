#include "host/studies/budget/run_budget.hpp"

#include "host/output/results/budget_files.hpp"
#include "host/studies/budget/limits.hpp"
#include "host/studies/budget/runs_check.hpp"
#include "host/studies/publisher.hpp"
#include "host/support/text.hpp"

namespace kfleet {

BudgetFindings find_budget(const Study& study, const Plan& plan, int threads, Warnings& warnings) {
  BudgetFindings found{budget_of(study, plan, plan.filter)};
  if (!found.budget.mean.parts.allFinite())
    refuse(
        "{}: the errors along the true path are not finite; check the noises, and that the filter "
        "is stable",
        study.name());
  found.span = study[keys::budget.over];
  found.requirements = requirements_of(study, found.budget);
  found.checked_runs = study[keys::budget.runs];
  if (found.checked_runs > 0 && found.checked_runs < 16)
    study.reject(keys::budget.runs, "expected at least 16, or 0 for no check");
  if (found.checked_runs > 0)
    found.checks = checked_by_runs(plan, found.budget, found.span, found.checked_runs, threads);
  judge(found.requirements, found.budget, found.span, found.checks);
  found.limits = limits_of(study, plan, found, threads);
  std::vector<std::string> own_warnings;
  for (const BatchCheck& check : found.checks) {
    if (!check.agrees)
      own_warnings.push_back(
          fmt::format("{} ({:.3g} times)", check.block, check.found / check.expected));
  }
  if (!own_warnings.empty())
    warnings.add(
        "{} runs have other errors than the budget in {}, so they decide. The budget's shares "
        "leave out a gate, matching, learning, the noise that a delay lets in, and all that is "
        "nonlinear",
        found.checked_runs, listed(own_warnings));
  return found;
}

StudyResults run_budget(Study&& study, const RunRequest& request, Warnings& warnings) {
  if (study.replays())
    refuse(
        "{}: a budget is of a simulation, whose errors are known; expected a study without "
        "[log]",
        study.name());
  warn_of_variations_left_out(study, "a budget", warnings);
  const Plan plan = make_plan(study, warnings);
  if (plan.smooths) warnings.add("the budget is the filter's, and not the smoother's");
  warn_of_idle_keys(study, warnings);
  const BudgetFindings found = find_budget(study, plan, request.threads_or_cores(), warnings);
  Publisher publisher(request, "an error budget", {"budget.csv", "study.toml"});
  return publisher.publish(write_budget(study, plan, found, publisher.sink()), study.name(),
                           warnings);
}

}  // namespace kfleet
