#include "host/analysis/diagnosis/analysis.hpp"

#include <future>

#include "host/analysis/diagnosis/diagnosis.hpp"
#include "host/analysis/observability/nominal.hpp"
#include "host/engine/plan/filter_type.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// Fewer products than this take less time than cuBLAS takes to start.
constexpr std::uint32_t least_runs_for_cublas = 64;

BatchRequest followed_runs(const Plan& plan, std::uint32_t done) {
  const std::uint32_t runs = std::min(plan.analysis.recorded_at_once, plan.analysis.runs - done);
  return {.first_run = plan.first_run + done, .runs = runs, .recorded = runs, .sums_steps = false};
}

/// A lean kernel keeps no records. A few cores take these few runs as fast as a device does, and
/// their kernel is the quicker to compile.
Execution for_few_runs(const Plan& plan, Execution execution) {
  if (execution.backend.lean) execution.backend = best_cpu_backend(*plan.model);
  return execution;
}

FollowedRuns follow_runs(const Plan& plan, const Execution& execution, Batch batch) {
  const Launcher launcher(plan, execution.backend, plan.precision);
  const bool on_device =
      execution.backend.is_device() && plan.analysis.runs >= least_runs_for_cublas;
  const std::size_t size = plan.timeline.record_size;
  WhitenessTally whiteness(plan);
  FollowedRuns found;
  for (std::uint32_t done = 0; done < plan.analysis.runs; done += batch.runs) {
    if (done > 0 || batch.records.empty()) {
      batch = {};
      batch = launcher.run(followed_runs(plan, done), execution.resources());
    }
    std::vector<const double*> records;
    for (std::uint32_t run = 0; run < batch.runs; ++run) {
      if (batch.status(plan.layout(), run) == Status::ok)
        whiteness.add(records.emplace_back(&batch.records[run * size]));
    }
    for (const int count : unseen_along_estimates(
             plan, records, on_device ? &execution.backend : nullptr, execution.threads))
      found.unseen.push_back(count);
    if (!found.record.empty() || records.empty()) continue;
    if (batch.runs == 1) {
      found.record =
          std::move(batch.records);  // That of a long log is the largest thing in memory.
    } else {
      found.record.assign(records[0], records[0] + size);
    }
  }
  found.whiteness = whiteness.summarize();
  return found;
}

/// Whether the filter sees what the truth does not offer, and is too sure of a state along it.
bool does_harm(const Plan& plan, const Observability& found, const Summary& summary) {
  if (found.runs_above(found.rank) == 0) return false;
  const auto is_unobservable = [&](const StateGroup& group) {
    for (int i = group.first_state; i < group.first_state + group.dof; ++i) {
      for (const Direction& direction : found.unobservable) {
        for (const auto& [state, weight] : direction) {
          if (state == plan.filter.states[i].name) return true;
        }
      }
    }
    return false;
  };
  const std::vector<StateGroup> groups = plan.description.groups();
  return std::ranges::any_of(summary.checks, [&](const Check& check) {
    if (check.kind != CheckKind::block) return false;
    // Without the blocks, all that is known is the verdict.
    if (check.outcome == Check::Outcome::not_made)
      return summary.nees && summary.verdict == Verdict::overconfident;
    return check.outcome == Check::Outcome::overconfident &&
           is_unobservable(*std::ranges::find(groups, check.name, &StateGroup::name));
  });
}

void warn_of_false_directions(const Plan& plan, const Observability& found, Warnings& warnings) {
  const std::uint32_t runs = found.runs_above(found.rank);
  const bool curable = plan.description.maps() && plan.map.first_estimates == 0;
  warnings.add(
      "spurious observability: along its own estimates the filter sees up to {} more than the "
      "truth offers, "
      "in {} of {} analysed, which may be why it is overconfident{}",
      counted(found.along_estimates.rbegin()->first - found.rank, "direction"), runs,
      counted(found.runs_above(-1), "run"),
      curable ? R"(; filter.first_estimates = true or filter.kind = "invariant" prevents that)"
              : "");
}

}  // namespace

Precomputed precompute_beside(const Plan& plan, const Execution& execution, bool needs_records,
                              const std::function<void()>& work) {
  Precomputed done;
  const Execution beside = for_few_runs(plan, execution);
  std::vector<std::future<void>> tasks;
  const auto start = [&](auto task) { tasks.push_back(std::async(std::launch::async, task)); };
  if (execution.backend.is_device() && execution.writes()) {
    // A library that loads while a kernel is first launched can deadlock with CUDA's own loading.
    if (has_cramer_rao_bound(plan))
      with_kernels(beside.backend, plan.layout().is_plain() ? plan : as_plain_ekf(plan),
                   Precision::f64);
    const bool follows = needs_records && plan.analysis.recorded_at_once > 0;
    if (follows) with_kernels(beside.backend, plan, plan.precision);
    start([&] { done.bound = cramer_rao_bound(plan, beside); });
    if (NominalTrajectory::truth_is_whole(plan))
      start([&] { done.along_truth = observability_of(plan, nullptr); });
    if (follows) start([&] { done.followed = follow_runs(plan, beside, {}); });
  }
  work();
  for (std::future<void>& task : tasks) task.get();
  return done;
}

void analyse(const Plan& plan, const Execution& execution, const RunTally& tally,
             const Steps& steps, Precomputed done, Summary& summary, Analysis& analysis,
             Warnings& warnings) {
  const Execution few = for_few_runs(plan, execution);
  const bool along_truth = NominalTrajectory::truth_is_whole(plan);
  auto of_truth = std::async(
      along_truth && !done.along_truth && execution.threads > 1 ? std::launch::async
                                                                : std::launch::deferred,
      [&] { return done.along_truth ? *done.along_truth : observability_of(plan, nullptr); });
  if (!summary.states.empty())
    analysis.bound = done.bound ? std::move(*done.bound) : cramer_rao_bound(plan, few);
  std::vector<int> unseen;
  if (plan.analysis.recorded_at_once > 0) {
    FollowedRuns followed = done.followed ? std::move(*done.followed)
                                          : follow_runs(plan, few, std::move(done.recorded));
    analysis.whiteness = std::move(followed.whiteness);
    analysis.record = std::move(followed.record);
    unseen = std::move(followed.unseen);
  } else if (plan.analysis.runs > 0) {
    warnings.add("one run's record would not fit in memory, so its estimates are not analysed");
  }
  make_checks(plan, tally, steps, analysis.whiteness, summary);
  const double* const record = analysis.record.empty() ? nullptr : analysis.record.data();
  analysis.per_block = block_statistics_of(tally, steps, record);
  if (along_truth || record != nullptr) {
    Observability& found = analysis.observability.emplace(
        along_truth ? of_truth.get() : observability_of(plan, record));
    // Runs may map other landmarks than the truth is analysed for, so what is unseen is compared.
    for (const int count : unseen) ++found.along_estimates[std::max(0, found.dimension - count)];
  }
  if (record != nullptr) analysis.bias_determinant_shrinks = bias_determinant_shrinks(plan, record);
  for (const StateSummary& state : summary.states)
    analysis.convergence.push_back(
        convergence_of(plan, steps, state.index, state.settle_time.has_value(), analysis.bound));
}

void analyse_errors(const Plan& plan, const RunTally& tally, const Steps& steps, Batch recorded,
                    const Summary& summary, Analysis& analysis) {
  if (recorded.runs > 0 && recorded.status(plan.layout(), 0) == Status::ok)
    analysis.record = std::move(recorded.records);
  analysis.per_block = block_statistics_of(tally, steps, nullptr);
  for (const StateSummary& state : summary.states)
    analysis.convergence.push_back(
        convergence_of(plan, steps, state.index, state.settle_time.has_value(), {}));
}

void conclude(const Plan& plan, const Steps& steps, const Summary& summary, Analysis& analysis,
              Warnings& warnings) {
  const std::vector<Cause>& causes = analysis.causes.ranked;
  const bool has_other_cause = !causes.empty() && causes[0].mends >= Cause::nearly_all &&
                               causes[0].key != keys::filter.first_estimates;
  analysis.learns_falsely = analysis.observability && !has_other_cause &&
                            does_harm(plan, *analysis.observability, summary);
  if (analysis.learns_falsely) warn_of_false_directions(plan, *analysis.observability, warnings);
  analysis.diagnosis = diagnose(plan, steps, summary, analysis);
}

}  // namespace kfleet
