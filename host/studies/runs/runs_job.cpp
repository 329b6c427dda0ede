#include "host/studies/runs/runs_job.hpp"

#include "host/analysis/statistics/settling.hpp"
#include "host/analysis/step/choose_step.hpp"
#include "host/output/report/plots.hpp"
#include "host/output/results/map_table.hpp"
#include "host/output/results/on_earth.hpp"
#include "host/output/results/summary_text.hpp"
#include "host/output/results/tables.hpp"
#include "host/studies/causes/arithmetic.hpp"
#include "host/studies/causes/find_causes.hpp"
#include "host/studies/runs/old_tally.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

class RunsJob final : public EstimatesJob {
 public:
  RunsJob(const Study& study, Warnings& warnings)
      : study_(study),
        plan_(make_plan(study, warnings)),
        finds_causes_(study[keys::analysis.find_cause]) {
    if (plan_.adds_runs && study[keys::analysis.samples] == 0)
      study.reject(keys::analysis.samples,
                   "runs = \"auto\" goes by the checks of the blocks, which take some");
    choose_step(plan_);
    make_tallies();
  }

  const Plan& plan() const override { return plan_; }
  std::uint64_t instances() const override { return plan_.runs; }

  Workload workload() const override {
    constexpr std::uint32_t usually_enough = 2048;
    return {.instances = plan_.adds_runs ? std::min(plan_.runs, usually_enough) : plan_.runs,
            .kernel = Workload::one_point};
  }

  std::uint64_t prepare(Execution& execution) override {
    fit_to_memory(smoothing() != nullptr ? smoothing()->plan() : plan_, execution);
    if (smoothing() != nullptr)
      smoothed_runs_.emplace(smoothing()->plan(), execution.backend,
                             &smoothing()->tally().layout().reduction());
    return runs_.emplace(plan_, execution.backend, &tally().layout().reduction()).units();
  }

  void upgrade(SavedProgress& progress, const Execution& execution) override {
    const Numbers& runs = progress.numbers.at("runs");
    progress.units_done = runs_->units_for(static_cast<std::uint64_t>(runs.at(0) + runs.at(1)));
    EstimatesJob::upgrade(progress, execution);
  }

  void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) override {
    const auto compute = [&](Units units, const Resources& resources) {
      Turn turn = begin_turn(units);
      runs_->run(units, resources,
                 [&](Batch& batch, Subtree place) { turn.add(batch, place, resources.threads); });
      if (smoothed_runs_)
        smoothed_runs_->run(units, resources,
                            [&](Batch& batch, Subtree place) { turn.add_smoothed(batch, place); });
      return std::move(turn).chunk();
    };
    const Work work{runs_->units(), compute, [&](ChunkResult& chunk) { take(chunk, *output); },
                    runs_->load()};
    if (plan_.adds_runs) {
      plan_.runs = run_until_settled(work, *runs_, execution, first_unit);
    } else {
      run_work(work, execution, first_unit, runs_->records());
    }
  }

 private:
  std::string work_in_words() const override { return counted(plan_.runs, "run"); }

  Causes causes_of(const Summary& summary, const Execution& execution,
                   double seconds) const override {
    return finds_causes_ ? find_causes(study_, plan_, summary, execution, seconds) : Causes();
  }

  const Study& study_;
  Plan plan_;
  bool finds_causes_;
  std::optional<MonteCarlo> runs_;
  std::optional<MonteCarlo> smoothed_runs_;
};

}  // namespace

std::unique_ptr<Job> runs_job(const Study& study, Warnings& warnings) {
  return std::make_unique<RunsJob>(study, warnings);
}

std::vector<std::string> EstimatesJob::files() const {
  std::vector<std::string> names = {"steps.csv", "observability.csv", "runs.csv", "plots.json"};
  if (plan().keeps_trajectory()) names.insert(names.end(), {"trajectory.csv", "trajectory.tum"});
  if (has_track(plan())) names.emplace_back("track.geojson");
  if (plan().description.maps()) names.emplace_back("map.csv");
  if (!plan().mode_names.empty()) names.emplace_back("modes.csv");
  if (smoothing_) std::ranges::copy(smoothing_->files(), std::back_inserter(names));
  return names;
}

double EstimatesJob::bytes() const {
  const double per_epoch = (plan().keeps_trajectory() ? 6.0 : 4.0) * plan().layout().dof + 15;
  return bytes_per_cell *
         (5.0 * plan().runs +
          (smoothing_ ? 2 : 1) * per_epoch * static_cast<double>(plan().timeline.epochs.size()));
}

void EstimatesJob::make_tallies() {
  tally_.emplace(plan());
  if (plan().smooths) smoothing_.emplace(plan());
}

EstimatesJob::Turn EstimatesJob::begin_turn(Units units, std::string_view more_columns) const {
  Turn turn{tally_->empty_copy()};
  if (smoothing_) turn.smoothed.emplace(smoothing_->tally().empty_copy());
  if (units.first > 0) return turn;
  TableText header;
  RunsTable::add_header(plan(), header);
  header.write(more_columns);
  header.end_row();
  turn.rows = {header.text()};
  return turn;
}

void EstimatesJob::Turn::add(Batch& batch, Subtree place, int threads) {
  if (batch.figures.empty()) reduce(tally.layout().reduction(), batch);
  std::ranges::move(RunsTable(tally.layout()).rows_of(batch, threads), std::back_inserter(rows));
  tally.add(batch, place);
}

void EstimatesJob::Turn::add_smoothed(Batch& batch, Subtree place) {
  if (batch.figures.empty()) reduce(smoothed->layout().reduction(), batch);
  batch.records = {};
  smoothed->add(batch, place);
}

ChunkResult EstimatesJob::Turn::chunk() && {
  ChunkResult chunk;
  chunk.texts.push_back(std::move(rows));
  std::move(tally).hand_to(chunk);
  if (smoothed) std::move(*smoothed).hand_to(chunk);
  return chunk;
}

void EstimatesJob::take(ChunkResult& chunk, ResultSink& output) {
  chunk.chores.push_back(output.file("runs.csv").write_later(std::move(chunk.texts[0])));
  tally_->take(chunk);
  if (smoothing_) smoothing_->tally().take(chunk);
}

void EstimatesJob::run_work(const Work& work, const Execution& execution, std::uint64_t first_unit,
                            bool gives_records) {
  precomputed_ = precompute_beside(plan(), execution, !gives_records,
                                   [&] { run_in_order(work, execution, first_unit); });
}

std::uint32_t EstimatesJob::run_until_settled(Work work, const MonteCarlo& runs,
                                              const Execution& execution,
                                              std::uint64_t first_unit) {
  const std::vector<std::uint32_t> looks = looks_up_to(plan().runs);
  std::uint32_t done = 0;
  precomputed_ = precompute_beside(plan(), execution, !runs.records(), [&] {
    for (const std::uint32_t look : looks) {
      work.units = runs.units_for(done = look);
      if (work.units < first_unit) continue;
      run_in_order(work, execution, std::exchange(first_unit, work.units));
      Numbers settled = {0};
      if (execution.writes() && is_settled(plan(), tally(), tally().steps(), looks.size()))
        settled = {1};
      execution.share(settled);
      if (settled[0] > 0) return;
    }
  });
  return done;
}

void EstimatesJob::serialize(Archive& archive) {
  tally_->serialize(archive);
  if (Archive own = archive.within("smoothed."); smoothing_) smoothing_->tally().serialize(own);
}

void EstimatesJob::upgrade(SavedProgress& progress, const Execution& /*execution*/) {
  upgrade_tally(tally_->layout(), progress.numbers, "");
  if (smoothing_) upgrade_tally(smoothing_->tally().layout(), progress.numbers, "smoothed.");
}

Finding EstimatesJob::finish(const Execution& execution, double seconds, ResultSink& output,
                             Warnings& warnings) {
  const Plan& planned = plan();
  const Steps steps = tally().steps();
  const Numbers& trace = tally().trace();
  Summary summary = summarize(planned, tally(), steps, warnings);
  Analysis analysis{.whiteness = own_whiteness(execution)};
  if (Batch recorded = tally_->take_recorded(); !recorded.records.empty())
    precomputed_.recorded = std::move(recorded);
  if (planned.ran_elsewhere()) {
    analyse_errors(planned, tally(), steps, std::move(precomputed_.recorded), summary, analysis);
  } else {
    analyse(planned, execution, tally(), steps, std::move(precomputed_), summary, analysis,
            warnings);
    if (planned.adds_runs && summary.verdict == Verdict::consistent &&
        !are_narrow(analysis.per_block.blocks))
      summary.verdict = Verdict::inconclusive;
    if (planned.adds_runs && summary.verdict == Verdict::inconclusive && summary.failed == 0)
      warnings.add("{} runs did not settle the verdict; raise statistics.most_runs", summary.runs);
    if (const auto run = tally().first_failure())
      analysis.causes = cause_of_a_failure(planned, static_cast<std::uint32_t>(*run));
    if (is_wrong(summary.verdict) && analysis.causes.lines.empty())
      analysis.causes = causes_of(summary, execution, seconds);
    conclude(planned, steps, summary, analysis, warnings);
  }
  write_steps(planned, steps, tally(), analysis, output.file("steps.csv"));
  write_observability(planned, analysis.observability, output.file("observability.csv"));
  if (planned.keeps_trajectory())
    write_trajectory(planned, trace, output.file("trajectory.csv"), output.file("trajectory.tum"));
  if (planned.description.maps()) write_map(planned, trace, output.file("map.csv"));
  if (!planned.mode_names.empty()) write_modes(planned, steps, output.file("modes.csv"));
  if (has_track(planned)) write_track(planned, trace, output.file("track.geojson"));
  const std::vector<OutageDrift> drifts = drifts_of(planned, steps, trace);
  Json plots = plots_of(planned, analysis.record, trace);
  if (!drifts.empty()) plots["outages"] = drift_plots(drifts);
  output.file("plots.json").write(plots.dump());
  const Effort effort{
      execution.backend, seconds,
      static_cast<double>(planned.timeline.steps) * static_cast<double>(instances())};
  Finding finding{summary_json(planned, effort, summary, analysis),
                  headline(planned, work_in_words(), effort) + summary_text(summary, analysis)};
  if (planned.scenario.skipped > 0)
    finding.text += fmt::format(
        "\nThe filter starts {:.4g} s into the log, where it first has what it needs.\n",
        to_seconds(planned.scenario.skipped));
  if (!drifts.empty()) finding.summary["outages"] = outages_json(drifts);
  finding.text += outages_text(drifts, "Errors in the outages");
  if (smoothing_) smoothing_->finish(finding, output, warnings);
  return finding;
}

}  // namespace kfleet
