#include "host/studies/runs/runs_job.hpp"

#include "host/analysis/causes/find_causes.hpp"
#include "host/analysis/statistics/settling.hpp"
#include "host/analysis/step/choose_step.hpp"
#include "host/engine/run/threads.hpp"
#include "host/output/report/plots.hpp"
#include "host/output/results/map_table.hpp"
#include "host/output/results/on_earth.hpp"
#include "host/output/results/summary_text.hpp"
#include "host/output/results/tables.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

class RunsJob final : public EstimatesJob {
 public:
  RunsJob(const Study& study, Warnings& warnings)
      : study_(study),
        plan_(make_plan(study, warnings)),
        finds_causes_(!study.has("analysis.find_cause") || study.flag("analysis.find_cause")) {
    if (plan_.adds_runs && study.integer("analysis.samples") == 0)
      study.reject("analysis.samples",
                   "runs = \"auto\" goes by the checks of the blocks, which take some");
    choose_step(plan_);
    smooth_if_asked();
  }

  const Plan& plan() const override { return plan_; }
  std::uint64_t instances() const override { return plan_.runs; }

  Workload workload() const override {
    constexpr std::uint32_t usually_enough = 2048;
    return {plan_.adds_runs ? std::min(plan_.runs, usually_enough) : plan_.runs};
  }

  std::uint64_t prepare(Execution& execution) override {
    fit_to_memory(smoother() != nullptr ? *smoother() : plan_, execution);
    if (smoother() != nullptr) smoothed_runs_.emplace(*smoother(), execution.backend);
    return runs_.emplace(plan_, execution.backend).units();
  }

  void run(const Execution& execution, OutputFolder* output, std::uint64_t first_unit) override {
    const auto compute = [&](Units units, const Resources& resources) {
      std::vector<Batch> batches = runs_->run(units, resources);
      std::vector<Batch> smoothed;
      if (smoothed_runs_) smoothed = smoothed_runs_->run(units, resources);
      std::vector<Piece> pieces(units.size());
      in_parallel(units.size(), resources.threads, [&](std::size_t i) {
        pieces[i] = piece_with_rows(std::move(batches[i]), units[i] == 0);
        if (smoothed_runs_) Smoothing::add_to(pieces[i], std::move(smoothed[i]));
      });
      return pieces;
    };
    const auto take_unit = [&](std::uint64_t /*unit*/, Piece& piece) { take(piece, *output); };
    const Work work{runs_->units(), compute, take_unit, runs_->load()};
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
  const double per_score = (plan().keeps_trajectory() ? 6.0 : 4.0) * plan().layout().dof + 15;
  return bytes_per_cell *
         (5.0 * plan().runs +
          (smoothing_ ? 2 : 1) * per_score * static_cast<double>(plan().timeline.scores.size()));
}

RunTally& EstimatesJob::tally() { return tally_ ? *tally_ : tally_.emplace(plan()); }

Piece EstimatesJob::piece_with_rows(Batch batch, bool with_header) const {
  const RunsTable table(plan());
  TableText text;
  if (with_header) {
    table.add_header(text);
    text.end_row();
  }
  for (std::uint32_t run = 0; run < batch.runs; ++run) {
    table.add(batch, run, batch.first_run + run, text);
    text.end_row();
  }
  Piece piece = piece_of(std::move(batch));
  piece.texts = {text.text()};
  return piece;
}

void EstimatesJob::take(Piece& piece, OutputFolder& output) {
  output.file("runs.csv").write(piece.texts[0]);
  Batch batch = batch_of(piece);
  tally().add(batch);
  totals_.add(batch);
  if (smoothing_) smoothing_->take(piece);
}

void EstimatesJob::run_work(const Work& work, const Execution& execution, std::uint64_t first_unit,
                            bool gives_records) {
  groundwork_ = groundwork_beside(plan(), execution, !gives_records,
                                  [&] { run_in_order(work, execution, first_unit); });
}

std::uint32_t EstimatesJob::run_until_settled(Work work, const MonteCarlo& runs,
                                              const Execution& execution,
                                              std::uint64_t first_unit) {
  const std::vector<std::uint32_t> looks = looks_up_to(plan().runs);
  std::uint32_t done = 0;
  groundwork_ = groundwork_beside(plan(), execution, !runs.records(), [&] {
    for (const std::uint32_t look : looks) {
      work.units = runs.units_for(done = look);
      if (work.units < first_unit) continue;
      run_in_order(work, execution, std::exchange(first_unit, work.units));
      Numbers settled = {0};
      if (execution.writes() &&
          is_settled(plan(), tally(), {plan(), totals_.step_sums, tally().finished()},
                     looks.size()))
        settled = {1};
      execution.share(settled);
      if (settled[0] > 0) return;
    }
  });
  return done;
}

void EstimatesJob::keep(Archive& archive) {
  tally().keep(archive);
  archive("step_sums", totals_.step_sums);
  archive("trace", totals_.trace);
  if (smoothing_) smoothing_->keep(archive);
}

Finding EstimatesJob::finish(const Execution& execution, double seconds, OutputFolder& output,
                             Warnings& warnings) {
  const Plan& planned = plan();
  const Steps steps(planned, std::move(totals_.step_sums), tally().finished());
  Summary summary = summarize(planned, tally(), steps, totals_.trace, warnings);
  Analysis analysis{.whiteness = own_whiteness(execution)};
  if (!totals_.recorded.records.empty()) groundwork_.recorded = std::move(totals_.recorded);
  if (planned.ran_elsewhere()) {
    analyse_errors(planned, tally(), steps, std::move(groundwork_.recorded), summary, analysis);
  } else {
    analyse(planned, execution, tally(), steps, std::move(groundwork_), summary, analysis,
            warnings);
    if (planned.adds_runs && summary.verdict == Verdict::consistent &&
        !are_narrow(analysis.depth.blocks))
      summary.verdict = Verdict::inconclusive;
    if (planned.adds_runs && summary.verdict == Verdict::inconclusive && summary.failed == 0)
      warnings.add("{} runs did not settle the verdict; raise statistics.most_runs", summary.runs);
    if (is_wrong(summary.verdict)) analysis.causes = causes_of(summary, execution, seconds);
    conclude(planned, steps, summary, analysis, warnings);
  }
  write_steps(planned, steps, tally(), analysis, output.file("steps.csv"));
  write_observability(planned, analysis.observability, output.file("observability.csv"));
  if (planned.keeps_trajectory())
    write_trajectory(planned, totals_.trace, output.file("trajectory.csv"),
                     output.file("trajectory.tum"));
  if (planned.description.maps()) write_map(planned, totals_.trace, output.file("map.csv"));
  if (!planned.mode_names.empty()) write_modes(planned, steps, output.file("modes.csv"));
  if (has_track(planned)) write_track(planned, totals_.trace, output.file("track.geojson"));
  const std::vector<OutageDrift> drifts = drifts_of(planned, steps, totals_.trace);
  Json plots = plots_of(planned, analysis.record, totals_.trace);
  if (!drifts.empty()) plots["outages"] = drift_plots(drifts);
  output.file("plots.json").write(plots.dump());
  const Effort effort{
      execution.backend, seconds,
      static_cast<double>(planned.timeline.steps) * static_cast<double>(instances())};
  Finding finding{summary_json(planned, effort, summary, analysis),
                  headline(planned, work_in_words(), effort) + summary_text(summary, analysis)};
  if (planned.world.skipped > 0)
    finding.text += fmt::format(
        "\nThe filter starts {:.4g} s into the log, where it first has what it needs.\n",
        to_seconds(planned.world.skipped));
  if (!drifts.empty()) finding.summary["outages"] = outages_json(drifts);
  finding.text += outages_text(drifts, "Errors in the outages");
  if (smoothing_) smoothing_->finish(finding, output, warnings);
  return finding;
}

}  // namespace kfleet
