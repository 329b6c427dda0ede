#include <array>
#include <utility>

#include "host/analysis/diagnosis/diagnosis.hpp"
#include "host/analysis/observability/course.hpp"
#include "host/engine/plan/form.hpp"
#include "host/output/results/summary_text.hpp"
#include "host/output/results/tables.hpp"
#include "host/studies/job.hpp"
#include "host/studies/sweep/check_counts.hpp"
#include "host/studies/sweep/comparison.hpp"
#include "host/studies/sweep/sensitivity.hpp"
#include "host/studies/sweep/sweep.hpp"
#include "host/support/machine.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

constexpr std::array sweep_figures = {"nees", "nis", "position_rmse", "attitude_rmse", "map_rmse"};
constexpr std::size_t most_points_shown = 24;

class SweepJob final : public Job {
 public:
  SweepJob(const Study& study, Warnings& warnings)
      : sweep_(study, warnings),
        design_(study.text("sweep.design")),
        tally_(plan(), sweep_.is_over_time()) {
    for (int i = 0; i < plan().layout().dof; ++i) {
      const StateInfo& state = plan().filter.states[i];
      if (state.scored && state.name != "position" && state.name != "attitude")
        states_.push_back(i);
    }
    if (Comparison::suits(sweep_)) comparison_.emplace(sweep_);
    if (plan().smooths) smoothed_.emplace(plan(), false);
  }

  const Plan& plan() const override { return sweep_.plan(); }
  std::uint64_t instances() const override { return sweep_.instances(); }
  Workload workload() const override { return {instances(), sweep_.abreast()}; }
  std::vector<std::string> files() const override { return {"runs.csv", "points.csv"}; }
  double bytes() const override {
    return bytes_per_cell *
           static_cast<double>(5 * instances() +
                               (sweep_.keys().size() + states_.size() + 12) * points());
  }

  std::uint64_t prepare(Execution& execution) override {
    fit_to_memory(plan(), execution, static_cast<double>(Paused::numbers_for(plan())));
    if (plan().smooths) fit_to_memory(smoother_of(plan()), execution);
    if (design_ == "sobol")
      require_memory(24.0 * static_cast<double>(sweep_figures.size() * points()),
                     "lower sweep.samples");
    if (design_ == "sobol" || points() <= most_points_shown)
      figures_.assign(sweep_figures.size(), Numbers(points()));
    if (points() <= most_points_shown) {
      shown_verdicts_.resize(points());
      shown_failures_.resize(points());
      if (has_outages()) shown_drifts_.resize(points());
    }
    return units_ = sweep_.cut_for(execution.backend);
  }

  void run(const Execution& execution, OutputFolder* output, std::uint64_t first_unit) override {
    if (output != nullptr && first_unit == 0) write_headers(*output);
    const auto take = [&](std::uint64_t /*unit*/, Piece& piece) {
      output->file("runs.csv").write(piece.texts[0]);
      steps_ += piece.parts[Sweep::steps_and_collapses][0];
      collapsed_ += static_cast<std::uint64_t>(piece.parts[Sweep::steps_and_collapses][1]);
      OutputFile& file = output->file("points.csv");
      const Numbers& wrong = piece.parts[Sweep::wrong_matches];
      for (std::size_t run = 0; run < piece.parts[Sweep::run_rows].size() / tally_.row_size();
           ++run) {
        const double* const row = &piece.parts[Sweep::run_rows][run * tally_.row_size()];
        tally_.add(row);
        if (has_outages() && row[RunRow::failed] == 0)
          squared_drift_ += piece.parts[Sweep::squared_drifts][run];
        if (comparison_) comparison_->add_run(row, wrong.empty() ? NAN : wrong[run]);
        if (smoothed_)
          smoothed_->add(&piece.parts[Sweep::smoothed_rows][run * smoothed_->row_size()]);
        if (tally_.runs() == plan().runs) finish_point(file);
      }
    };
    const auto compute = [&](Units units, const Resources& resources) {
      return sweep_.compute(units, resources);
    };
    run_in_order({units_, compute, take, sweep_.load()}, execution, first_unit);
  }

  void keep(Archive& archive) override {
    tally_.keep(archive);
    archive("sweep", finished_, failed_, diverged_, steps_);
    archive("sweep.verdicts", verdicts_);
    archive("sweep.shown_verdicts", shown_verdicts_);
    check_counts_.keep(archive);
    if (!archive.lacks("sweep.collapsed")) archive("sweep.collapsed", collapsed_);
    if (has_outages()) {
      archive("sweep.squared_drift", squared_drift_);
      archive("sweep.shown_drifts", shown_drifts_);
    }
    if (archive.lacks("comparison")) comparison_.reset();
    if (comparison_) comparison_->keep(archive);
    if (Archive own = archive.within("smoothed."); smoothed_) smoothed_->keep(own);
    if (archive.lacks("sweep.lists_checks")) {
      lists_checks_ = false;
    } else {
      archive("sweep.lists_checks", lists_checks_);
      archive("sweep.shown_failures", shown_failures_);
    }
    for (std::size_t f = 0; f < figures_.size(); ++f)
      archive(std::string("sweep.") + sweep_figures[f], figures_[f]);
  }

  Finding finish(const Execution& execution, double seconds, OutputFolder& /*output*/,
                 Warnings& warnings) override {
    if (failed_ > 0) {
      warnings.add(
          "{} of {} runs failed and are left out of their points' means; points.csv counts them, "
          "and runs.csv says when and how",
          failed_, instances());
    }
    warn_of_collapse(collapsed_, instances(), warnings);
    const Effort effort{execution.backend, seconds, steps_};
    Finding finding{
        summary_head(plan(), effort, {.runs = plan().runs, .verdict = verdict()}),
        headline(plan(),
                 fmt::format("{} × {}", counted(points(), "point"), counted(plan().runs, "run")),
                 effort)};
    Json& json = finding.summary;
    json["failed"] = failed_;
    json["diverged"] = diverged_;
    json["sweep"] = {{"design", design_}, {"points", points()}, {"keys", Json::array()}};
    for (const Varied& key : sweep_.keys()) {
      json["sweep"]["keys"].push_back(key.name);
      json["units"][key.name] = key.key.unit;
    }
    std::vector<std::string> counts;
    for (std::size_t v = 0; v < verdicts_.size(); ++v) {
      json["sweep"]["verdicts"][name_of(static_cast<Verdict>(v))] = verdicts_[v];
      if (verdicts_[v] > 0)
        counts.push_back(fmt::format("{} {}", verdicts_[v], name_of(static_cast<Verdict>(v))));
    }
    json["checks"] = check_counts_.json(points());
    const std::string failures = check_counts_.failures_in_words();
    finding.text += fmt::format(
        "Verdict: {} (points: {}{})\n  runs: {} failed, {} diverged\n", name_of(verdict()),
        listed(counts), failures.empty() ? "" : "; failed checks: " + failures, failed_, diverged_);
    if (comparison_) {
      comparison_->finish(execution, finding);
    } else if (!shown_verdicts_.empty()) {
      finding.text += points_text();
    }
    if (design_ == "sobol") add_sensitivity(finding, warnings);
    if (Course::truth_is_whole(plan())) {
      const Observability found = observability_of(plan(), nullptr);
      json["observability"] = json_of(found);
      json["diagnosis"] = diagnose(found);
    }
    return finding;
  }

 private:
  std::uint64_t points() const { return sweep_.design().points(); }

  bool has_outages() const { return !plan().timeline.outages.empty(); }

  /// The gravest of the points'.
  Verdict verdict() const {
    for (const Verdict grave :
         {Verdict::overconfident, Verdict::underconfident, Verdict::inconclusive}) {
      if (verdicts_[static_cast<std::size_t>(grave)] > 0) return grave;
    }
    return Verdict::consistent;
  }

  void write_headers(OutputFolder& output) const {
    OutputFile& runs = output.file("runs.csv");
    RunsTable(plan()).add_header(runs);
    runs.cell("point");
    runs.end_row();
    OutputFile& file = output.file("points.csv");
    for (const Varied& key : sweep_.keys()) file.cell(key.name);
    file.cell("nees,verdict,failed,position_rmse,attitude_rmse");
    if (plan().description.maps()) file.cell("map_rmse");
    for (const int i : states_) file.cell(plan().filter.states[i].name + "_rmse");
    file.cell("nees_dof,nees_low,nees_high,nis,nis_expected,nis_low,nis_high,diverged,point");
    file.cell("failed_checks,unmade_checks");
    if (has_outages()) file.cell("outage_rmse");
    if (smoothed_) {
      file.cell("smoothed_nees,smoothed_position_rmse,smoothed_attitude_rmse");
      for (const int i : states_) file.cell("smoothed_" + plan().filter.states[i].name + "_rmse");
    }
    file.end_row();
  }

  void finish_point(TableText& file) {
    const std::uint64_t point = sweep_.point_at(finished_++);
    const Judgement judgement = tally_.judgement();
    const auto& [nees, nis, checks, found] = judgement;
    if (comparison_) comparison_->finish_point(tally_, judgement);
    const std::array<double, sweep_figures.size()> figures = {
        nees ? nees->mean : NAN, nis ? nis->mean : NAN, tally_.rmse(RunRow::position),
        tally_.rmse(RunRow::attitude), tally_.rmse(RunRow::map)};
    const auto add_interval = [&](const std::optional<Consistency>& figure) {
      file.cell(figure ? figure->expected : NAN);
      file.cell(figure && figure->interval ? figure->interval->low : NAN);
      file.cell(figure && figure->interval ? figure->interval->high : NAN);
    };
    for (std::size_t k = 0; k < sweep_.keys().size(); ++k)
      add_setting(sweep_.keys()[k], sweep_.design().setting(point, k), file);
    file.cell(figures[0]);
    file.cell(name_of(found));
    file.cell(std::to_string(tally_.failed()));
    for (std::size_t f = 2; f < (plan().description.maps() ? 5 : 4); ++f) file.cell(figures[f]);
    for (const int i : states_) file.cell(tally_.rmse(RunRow::first_state + i));
    add_interval(nees);
    file.cell(figures[1]);
    add_interval(nis);
    file.cell(std::to_string(tally_.diverged()));
    file.cell(std::to_string(point));
    if (lists_checks_) {
      file.cell(failed_checks_cell(checks));
      file.cell(unmade_checks_cell(checks));
    }
    const double drift =
        std::sqrt(std::exchange(squared_drift_, 0) / (tally_.runs() - tally_.failed()));
    if (has_outages()) file.cell(drift);
    if (!shown_drifts_.empty()) shown_drifts_[point] = drift;
    if (smoothed_) add_smoothed(file);
    file.end_row();

    for (std::size_t f = 0; f < figures_.size(); ++f) figures_[f][point] = figures[f];
    const unsigned failures = check_counts_.add(checks);
    if (!shown_verdicts_.empty()) {
      shown_verdicts_[point] = static_cast<int>(found);
      shown_failures_[point] = failures;
    }
    ++verdicts_[static_cast<std::size_t>(found)];
    failed_ += tally_.failed();
    diverged_ += tally_.diverged();
    tally_.clear();
  }

  void add_smoothed(TableText& file) {
    const auto nees = smoothed_->judgement().nees;
    file.cell(nees ? nees->mean : NAN);
    for (const int block : {RunRow::position, RunRow::attitude}) file.cell(smoothed_->rmse(block));
    for (const int i : states_) file.cell(smoothed_->rmse(RunRow::first_state + i));
    smoothed_->clear();
  }

  bool applies(std::size_t figure) const {
    return std::any_of(figures_[figure].begin(), figures_[figure].end(),
                       [](double value) { return std::isfinite(value); });
  }

  std::string points_text() const {
    std::string text = "\n";
    for (const Varied& key : sweep_.keys()) text += fmt::format("  {:>10}", key.name);
    for (std::size_t f = 0; f < figures_.size(); ++f)
      text += applies(f) ? fmt::format("  {:>13}", sweep_figures[f]) : "";
    text += has_outages() ? "    outage_rmse  (in SI)\n" : "  (in SI)\n";
    for (std::uint64_t point = 0; point < points(); ++point) {
      for (std::size_t k = 0; k < sweep_.keys().size(); ++k) {
        const Varied& key = sweep_.keys()[k];
        const double setting = sweep_.design().setting(point, k);
        text += fmt::format(
            "  {:>{}}",
            key.is_number ? fmt::format("{:.5g}", setting) : key.written(setting).toml(),
            std::max<std::size_t>(10, key.name.size()));
      }
      for (std::size_t f = 0; f < figures_.size(); ++f)
        text += applies(f) ? fmt::format("  {:>13.5g}", figures_[f][point]) : "";
      if (has_outages()) text += fmt::format("  {:>13.5g}", shown_drifts_[point]);
      const std::string failures = CheckCounts::kinds_in_words(shown_failures_[point]);
      text += fmt::format("  {}{}\n", name_of(static_cast<Verdict>(shown_verdicts_[point])),
                          failures.empty() ? "" : " (" + failures + ")");
    }
    return text;
  }

  void add_sensitivity(Finding& finding, Warnings& warnings) const {
    const std::vector<Varied>& keys = sweep_.keys();
    const std::size_t samples = points() / (keys.size() + 2);
    std::size_t left_out = 0;
    finding.summary["sensitivity"] = Json::object();
    for (std::size_t f = 0; f < figures_.size(); ++f) {
      if (!applies(f)) continue;
      const Sensitivity found = sensitivity_of(figures_[f], keys.size(), plan().seed);
      left_out = std::max(left_out, samples - found.samples);
      if (!found.keys.empty())
        finding.text +=
            fmt::format("\nShares of the variance of {}: alone, and with interactions (95 %)\n",
                        sweep_figures[f]);
      for (std::size_t k = 0; k < found.keys.size(); ++k) {
        const auto& [first, total, of_first, of_total] = found.keys[k];
        finding.summary["sensitivity"][sweep_figures[f]][keys[k].name] = {
            {"first", first}, {"first_low", of_first.low}, {"first_high", of_first.high},
            {"total", total}, {"total_low", of_total.low}, {"total_high", of_total.high}};
        finding.text += fmt::format(
            "  {:5.2f} ({:5.2f} to {:5.2f})  {:5.2f} ({:5.2f} to {:5.2f})  {}\n", first,
            of_first.low, of_first.high, total, of_total.low, of_total.high, keys[k].name);
      }
    }
    finding.summary["sweep"]["samples_left_out"] = left_out;
    if (left_out > 0) {
      warnings.add(
          "{} of {} samples have a point without a result and are left out of the sensitivity, "
          "which then speaks of the rest alone",
          left_out, samples);
    }
  }

  Sweep sweep_;
  std::string design_;
  PointTally tally_;
  std::optional<PointTally> smoothed_;
  std::optional<Comparison> comparison_;
  std::vector<int> states_;
  std::uint64_t units_ = 0;
  std::uint64_t finished_ = 0;  ///< Points
  std::uint64_t failed_ = 0;
  std::uint64_t diverged_ = 0;
  std::uint64_t collapsed_ = 0;
  double steps_ = 0;
  std::vector<std::uint64_t> verdicts_ = {0, 0, 0, 0};
  std::vector<int> shown_verdicts_;
  std::vector<unsigned> shown_failures_;
  double squared_drift_ = 0;  ///< Summed over the runs of the point in hand
  Numbers shown_drifts_;
  CheckCounts check_counts_;
  bool lists_checks_ = true;      ///< A table that the first release began has no such columns.
  std::vector<Numbers> figures_;  ///< By point, where they are needed at the end
};

}  // namespace

std::unique_ptr<Job> sweep_job(const Study& study, Warnings& warnings) {
  return std::make_unique<SweepJob>(study, warnings);
}

}  // namespace kfleet
