#include "host/studies/causes/in_a_simulation.hpp"

#include <algorithm>

#include "host/analysis/step/choose_step.hpp"
#include "host/studies/causes/differences.hpp"
#include "host/studies/causes/linearization.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

using Changes = std::vector<const Difference*>;

std::uint32_t runs_of_a_trial(const Plan& plan, const Trials& trials, std::size_t count) {
  const double wanted = std::clamp<double>(plan.runs, 256, 1024);
  const double runs = std::min(wanted, trials.affordable_runs() / static_cast<double>(count));
  return trials.lanes() * std::max(1U, static_cast<std::uint32_t>(runs) / trials.lanes());
}

/// A trial has no checks if its changes make no valid study.
std::vector<Trial> try_each(const Study& study, const Plan& original,
                            const std::vector<Changes>& all, std::uint32_t runs,
                            const Trials& trials) {
  std::vector<Trial> found(all.size());
  run_each(all.size(), trials.execution(), [&](std::uint64_t unit, const Resources& resources) {
    try {
      Study changed = study.copy();
      for (const Difference* const difference : all[unit])
        changed.set_written(difference->key, difference->value);
      changed.settle(original.numerics);
      Warnings unheard;
      Plan plan = make_plan(changed, unheard);
      take_step_of(original, plan);
      found[unit] = trials.run(std::move(plan), runs, original.precision, resources);
    } catch (const InputError&) {
      found[unit] = {};
    }
  });
  return found;
}

struct Mending {
  const Difference* difference;
  double share;

  double rank() const { return difference->is_mismatch ? share : 0.6 * share; }
};

std::string remedy_for(const Difference* difference) {
  return fmt::format("{} = {:.120}", difference->key, difference->value.toml());
}

std::string line_of(const Mending& mending, std::uint32_t runs, bool is_first) {
  const Difference& difference = *mending.difference;
  const bool is_filters = difference.key.side() == Side::filter;
  return fmt::format("{} {}. {}, which mends {:.0f} % of the inconsistency{}.",
                     is_first ? "The likeliest cause:" : "Also:", difference.fault,
                     (is_filters ? "Try " : "Compare with ") + remedy_for(&difference),
                     100 * mending.share, is_first ? " in a trial of " + counted(runs, "run") : "");
}

}  // namespace

Causes causes_in_a_simulation(const Study& study, const Plan& plan, Verdict verdict,
                              const Trials& trials) {
  constexpr double least_share = 0.15;
  constexpr std::size_t most_named = 3;
  const std::vector<Difference> differences = differences_in(study, plan);
  enum { as_it_is, matched, first_alone };
  std::vector<Changes> changes(first_alone);
  for (const Difference& difference : differences) {
    changes.push_back({&difference});
    if (difference.is_mismatch) changes[matched].push_back(&difference);
  }
  const std::uint32_t runs = runs_of_a_trial(plan, trials, changes.size());
  const std::vector<Trial> found = try_each(study, plan, changes, runs, trials);
  if (runs > plan.runs && !is_wrong(found[as_it_is].verdict) && found[as_it_is].failed == 0)
    return {{}, {fmt::format("This may be chance: in a trial of {} runs no check fails.", runs)}};

  const bool can_match = !found[matched].checks.empty() && !is_wrong(found[matched].verdict);
  const Trial* const luck = can_match ? &found[matched] : nullptr;
  const double cost = checks_cost(found[as_it_is], verdict, luck);
  std::vector<Mending> mendings;
  for (std::size_t d = 0; d < differences.size(); ++d) {
    const Trial& trial = found[first_alone + d];
    const double share = 1 - checks_cost(trial, verdict, luck) / cost;
    if (!trial.checks.empty() && share >= least_share) mendings.push_back({&differences[d], share});
  }
  std::ranges::stable_sort(mendings, std::greater(), &Mending::rank);
  // Smaller errors also make observations easier to match.
  const bool matches_wrongly = std::ranges::any_of(mendings, [](const Mending& mending) {
    const AnyKey& key = mending.difference->key;
    return mending.share >= 0.5 &&
           (key == keys::filter.association || key == keys::landmarks.clutter);
  });
  const std::string blame = found[as_it_is].verdict == Verdict::overconfident && !matches_wrongly
                                ? blame_on_linearization(study, plan, runs, trials)
                                : "";
  // A wrong assumption that does no harm to the linear filter is not the cause.
  if (!blame.empty())
    std::erase_if(mendings, [](const Mending& mending) { return mending.difference->is_mismatch; });
  // Beside one that mends nearly all, the others only make up for it.
  const bool is_settled = !mendings.empty() && mendings[0].share >= Cause::nearly_all;
  mendings.resize(std::min(mendings.size(), is_settled ? 1 : most_named));

  Causes causes;
  for (const Mending& mending : mendings) {
    causes.lines.push_back(line_of(mending, runs, causes.lines.empty()));
    causes.ranked.push_back(
        {mending.difference->key, mending.difference->value.toml(), mending.share});
  }
  if (!blame.empty()) causes.lines.push_back(blame);
  if (is_settled || !blame.empty() || found[matched].checks.empty()) return causes;
  if (!can_match && plan.description.has_own_truth_model) {
    causes.lines.emplace_back(
        "Checks fail even where the filter assumes the true noises, so look at what "
        "[filter.model] leaves out "
        "or changes. `kfleet tune` finds the noises that make up for it best.");
  } else if (!can_match) {
    causes.lines.emplace_back(
        "Checks fail even where the filter assumes what is true, so its own approximations are at "
        "fault: its linearization, its matching, or the motion that it assumes.");
  } else if (changes[matched].size() > (mendings.empty() ? 0 : 1)) {
    std::vector<std::string> remedies;
    std::ranges::transform(changes[matched], std::back_inserter(remedies), remedy_for);
    causes.lines.push_back(
        fmt::format("{}No check fails in a trial where the filter assumes what is true: {}.",
                    mendings.empty() ? "No one key mends it. " : "", listed(remedies)));
  }
  return causes;
}

}  // namespace kfleet
